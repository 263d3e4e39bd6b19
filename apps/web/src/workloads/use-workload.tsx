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

function paramField(fields: Fields, param: ParamView): Field<unknown> {
  const spec = { ...param, path: `params.${param.name}`, initial: param.default };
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

/** The executors of the process in which work would start. */
export function useTargetExecutors(): ExecutorView[] {
  const target = useTarget();
  return useFrame().executors.filter(({ processes }) => !target || !processes || processes.includes(target));
}

/** Gives what that process can run to a form. A process that does not answer offers nothing. */
export function WithCatalog({ children }: { children(catalog: WorkloadView[]): ReactNode }): ReactNode {
  const query = useQuery({ ...api.workloads.list.queryOptions({ process: useTarget() }), ...usePolling(5000) });
  return (
    <Loaded query={query}>
      {(catalog) => (catalog.length > 0 ? children(catalog) : <Empty title="No live process can run a task" />)}
    </Loaded>
  );
}

/** The executor that the URL names, or else the first. */
export function useChosenExecutor(executors: readonly ExecutorView[]): ExecutorView | undefined {
  const name = useUrl().get('executor');
  return executors.find((executor) => executor.name === name) ?? executors[0];
}

/** The fields that say what to run and where: an executor, a task that suits it, and the task's parameters. */
export function useWorkload(
  fields: Fields,
  { executors, catalog }: WorkloadChoices,
): Field<WorkloadInput> & { description: string; executor: ExecutorView } {
  const url = useUrl();
  const process = useTarget();
  const { processes } = useFrame();
  const executor = useChosenExecutor(executors) as ExecutorView;
  const suited = catalog.filter(({ needs }) => needs === null || needs === executor.kind);
  const workload =
    suited.find(({ id }) => id === url.get('workload')) ??
    suited.find(({ needs, source }) => needs !== null || source === 'user') ??
    suited.find(({ params }) => params.length > 0) ??
    suited[0];
  const params = workload.params.map((param) => ({ name: param.name, ...paramField(fields, param) }));

  const control: ReactNode = (
    <>
      {process && (
        <SelectField
          label="Run in"
          choices={choicesOf(processes.filter(({ state }) => state !== 'gone').map(({ name }) => name))}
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
    description: workload.description,
    executor,
    value: {
      process,
      executor: executor.name,
      workload: workload.id,
      params: Object.fromEntries(params.map(({ name, value }) => [name, value])),
    },
  };
}
