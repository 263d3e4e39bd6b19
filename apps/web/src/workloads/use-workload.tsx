import type { ExecutorView, ParamView, WorkloadView } from '@forkline/runtime/views/index';
import { SelectField } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useUrl } from '../data/url';
import { choicesOf } from '../shared/choices';
import type { Field, Fields } from '../shared/form';

/** What a form that runs a workload chooses from. There is at least one executor. */
export interface WorkloadChoices {
  executors: readonly ExecutorView[];
  catalog: readonly WorkloadView[];
}

interface WorkloadInput {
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
      executor: executor.name,
      workload: workload.id,
      params: Object.fromEntries(params.map(({ name, value }) => [name, value])),
    },
  };
}
