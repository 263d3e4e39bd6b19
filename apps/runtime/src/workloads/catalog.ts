import type { ExecutorService, Future, SubmitOptions } from '@forkline/core';
import { forEach } from '@forkline/core/parallel';
import { Task, type TaskFunction, taskMaker } from '@forkline/core/support';
import { badField } from '../api/refusals.js';
import { preview, shortened } from '../local/describe.js';
import type { ExecutorKind, ParamView, WorkloadView } from '../views/index.js';
import { BUILT_IN, builtInTask } from './built-in.js';

const ARGS: ParamView = { kind: 'json', name: 'args', label: 'Arguments', default: '[]' };

/** A workload with its parameters filled in. */
export interface Prepared {
  workload: string;
  title: string;
  /** The parameters in words. */
  params: string;
  task: Task;
  /** Set for a whole job, which is started in the place of `task`. */
  startJob?(executor: ExecutorService, options: SubmitOptions | undefined): Future<unknown>;
}

/** The task's one argument is the number of items. Its function needs only their indexes. */
function jobOver({ _function, args: [count] }: Task): Prepared['startJob'] {
  return (executor, { timeoutMs } = {}) =>
    forEach(new Uint8Array(count as number), taskMaker(_function), { executor, timeoutMs });
}

function checked(param: ParamView, given: unknown): unknown {
  const refuse = (expected: string): never => {
    const actual = shortened(JSON.stringify(given), 60);
    throw badField(`params.${param.name}`, `${param.name} must be ${expected}, but it is ${actual}.`);
  };
  if (param.kind === 'json') return Array.isArray(given ?? []) ? (given ?? []) : refuse('an array of arguments');
  const value = given ?? param.default;
  const { min, max, integer } = param;
  const fits = typeof value === 'number' && value >= min && value <= max && (!integer || Number.isInteger(value));
  return fits ? value : refuse(`a ${integer ? 'whole ' : ''}number from ${min} to ${max}`);
}

function inWords(param: ParamView, value: unknown): string {
  const text = param.kind === 'json' ? preview(value) : `${(value as number).toLocaleString('en-US')} ${param.unit}`;
  return `${param.label.toLowerCase()} ${text.trim()}`;
}

/** All that the API may run. A request picks from it by name, and never supplies a path or code. */
export class Catalog {
  readonly #entries = new Map<string, { view: WorkloadView; fn?: TaskFunction }>();

  constructor(userFunctions: readonly TaskFunction[]) {
    for (const view of BUILT_IN) this.#entries.set(view.id, { view });
    for (const fn of userFunctions) {
      const description = `The export ${fn.exportName} of the module ${fn.moduleName}.`;
      const view: WorkloadView = {
        id: fn.name,
        title: fn.name,
        description,
        source: 'user',
        needs: null,
        params: [ARGS],
      };
      this.#entries.set(fn.name, { view, fn });
    }
  }

  list(): WorkloadView[] {
    return [...this.#entries.values()].map(({ view }) => view);
  }

  /** Makes the task, or refuses the request and names the field. */
  prepare(workload: string, params: Record<string, unknown> | undefined, kind: ExecutorKind): Prepared {
    const entry = this.#entries.get(workload);
    if (!entry) {
      throw badField(
        'workload',
        `"${workload}" is not a workload. There are: ${[...this.#entries.keys()].join(', ')}.`,
      );
    }
    const { view, fn } = entry;
    if (view.needs && view.needs !== kind) throw badField('executor', `${workload} needs a ${view.needs} executor.`);
    const names = view.params.map(({ name }) => name);
    const unknown = Object.keys(params ?? {}).find((name) => !names.includes(name));
    if (unknown !== undefined) {
      const known = names.join(', ') || 'none';
      throw badField(`params.${unknown}`, `"${unknown}" is not a parameter of ${workload}. It has: ${known}.`);
    }
    const values = view.params.map((param) => checked(param, params?.[param.name]));
    const task = fn ? new Task(fn, values[0] as unknown[]) : builtInTask(workload, values);
    return {
      workload,
      title: view.title,
      params: shortened(view.params.map((param, index) => inWords(param, values[index])).join(', '), 120),
      task,
      startJob: view.isJob && jobOver(task),
    };
  }

  /** As {@link prepare}, for a schedule. */
  taskToSchedule(...request: Parameters<Catalog['prepare']>): Task {
    const { workload, task, startJob } = this.prepare(...request);
    if (startJob) throw badField('workload', `${workload} is a whole job, and only a task can be scheduled.`);
    return task;
  }
}
