import type { ExecutorView, ParamView, WorkloadView } from '@forkline/runtime/views/index';
import { Empty, SelectField } from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFrame } from '../data/feed';
import { usePolling } from '../data/polling';
import { useTarget } from '../data/processes';
import { useUrl } from '../data/url';
import { choicesOf } from '../shared/choices';
import type { Field, Fields } from '../shared/form';
import { Loaded } from '../shared/loaded';

/** What a form that runs a workload chooses from. There is at least one executor. */
export interface WorkloadChoices {
  executors: readonly ExecutorView[];
  catalog: readonly WorkloadView[];
}

interface WorkloadInput {
  process?: string;
  executor: string;
  workload: string;
  params: Record<string, unknown>;
}

function parseArguments(text: string): unknown[] | undefined {
  try {
    const value: unknown = JSON.parse(text || '[]');
    return Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function paramField(fields: Fields, owner: string, param: ParamView): Field<unknown> {
  const spec = { ...param, owner, path: `params.${param.name}`, initial: param.default };
  if (param.kind === 'number') return fields.number(spec);
  const { control, value } = fields.text(spec, (text) =>
    parseArguments(text) ? undefined : 'Write a JSON array, with straight double quotes: [42, "text"].',
  );
  return {
    control: (
      <div key={spec.path} className="col-span-2">
        {control}
      </div>
    ),
    value: parseArguments(value),
  };
}

/** The executor that the URL names, or else the first that work can start on. */
export function useChosenExecutor(executors: readonly ExecutorView[]): ExecutorView | undefined {
  const name = useUrl().get('executor');
  const target = useTarget(executors.flatMap(({ processes = [] }) => processes));
  return (
    executors.find((executor) => executor.name === name) ??
    executors.find(({ processes }) => target && processes?.includes(target)) ??
    executors[0]
  );
}

interface WithCatalogProps {
  executors: readonly ExecutorView[];
  children(choices: WorkloadChoices): ReactNode;
}

/** Gives a form what the process of the chosen executor can run. A process that does not answer offers nothing. */
export function WithCatalog({ executors, children }: WithCatalogProps): ReactNode {
  const process = useTarget(useChosenExecutor(executors)?.processes);
  const query = useQuery({ ...api.workloads.list.queryOptions({ process }), ...usePolling(5000) });
  return (
    <Loaded query={query}>
      {(catalog) =>
        catalog.length > 0 ? children({ executors, catalog }) : <Empty title="No live process can run a task" />
      }
    </Loaded>
  );
}

/** The fields that say what to run and where: an executor, a task that suits it, and the task's parameters. */
export function useWorkload(
  fields: Fields,
  { executors, catalog }: WorkloadChoices,
): Field<WorkloadInput> & { workload: WorkloadView; executor: ExecutorView } {
  const url = useUrl();
  const executor = useChosenExecutor(executors) as ExecutorView;
  const process = useTarget(executor.processes);
  const places = useFrame().processes.filter(
    ({ state, executors }) => state !== 'gone' && executors.includes(executor.name),
  );
  const suited = catalog.filter(({ needs }) => needs === null || needs === executor.kind);
  const workload =
    suited.find(({ id }) => id === url.get('workload')) ??
    suited.find(({ needs, source }) => needs !== null || source === 'user') ??
    suited.find(({ params }) => params.length > 0) ??
    suited[0];
  const params = workload.params.map((param) => ({ name: param.name, ...paramField(fields, workload.id, param) }));

  const control: ReactNode = (
    <>
      {process && (
        <SelectField
          label="Run in"
          choices={choicesOf(places.map(({ name }) => name))}
          value={process}
          onChange={(name) => url.set({ process: name })}
        />
      )}
      <SelectField
        label="Executor"
        choices={choicesOf(executors.map(({ name }) => name))}
        value={executor.name}
        onChange={(name) => url.set({ executor: name })}
      />
      <SelectField
        label="Task"
        choices={suited.map(({ id, title }) => ({ value: id, label: title }))}
        value={workload.id}
        onChange={(id) => url.set({ workload: id })}
      />
      {params.map((param) => param.control)}
    </>
  );
  return {
    control,
    workload,
    executor,
    value: {
      process,
      executor: executor.name,
      workload: workload.id,
      params: Object.fromEntries(params.map(({ name, value }) => [name, value])),
    },
  };
}
