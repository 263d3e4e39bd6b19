import { show } from '../support/checks.js';
import { acrossCopies } from '../support/copies.js';

/** One export of one task module. There is one such object for each, so it can be a key. */
export interface TaskFunction {
  /** Small and unique on this thread. */
  readonly id: number;
  /** The absolute path of the module, as given to `taskModule`. */
  readonly path: string;
  readonly moduleName: string;
  readonly exportName: string;
  /** `module.export`, unless it has been given a name that says more. */
  readonly name: string;
}

const functions = acrossCopies('taskFunctions', () => new Map<string, TaskFunction>());

/** The one {@link TaskFunction} for this export. */
export function taskFunction(
  path: string,
  moduleName: string,
  exportName: string,
  name: string = `${moduleName}.${exportName}`,
): TaskFunction {
  const key = `${path}\0${moduleName}\0${exportName}\0${name}`;
  let found = functions.get(key);
  if (!found) {
    found = { id: functions.size, path, moduleName, exportName, name };
    functions.set(key, found);
  }
  return found;
}

/** Where the modules are whose functions this thread has named as tasks. */
export function taskModulePaths(): string[] {
  return [...new Set([...functions.values()].map(({ path }) => path))];
}

/** A call that has not run yet, like Java's `Callable`. Any executor takes it, any number of times. */
export class Task<T = unknown> {
  /** Carries the result type. It does not exist at run time. */
  declare readonly resultType?: T;
  /** @internal */
  declare readonly _function: TaskFunction;
  /** The arguments of the call. */
  declare readonly args: readonly unknown[];

  /** @internal */
  constructor(fn: TaskFunction, args: readonly unknown[]) {
    this._function = fn;
    this.args = args;
  }

  /** `module.export`, as in metrics and spans. */
  get name(): string {
    return this._function.name;
  }
}

/** The module of the tasks into which `forkline/parallel` cuts a job. */
export const CHUNKS_MODULE = 'forkline/parallel';

/** A chunk is nothing without its job, and its arguments may be memory that another job now uses. */
export function isChunk(fn: TaskFunction): boolean {
  return fn.moduleName === CHUNKS_MODULE;
}

/** What a task module has for `fn`: a call of it makes a task. */
export function taskMaker(fn: TaskFunction): (...args: unknown[]) => Task {
  return Object.assign((...args: unknown[]): Task => new Task(fn, args), { _callee: fn });
}

/** The export that `value` stands for, if it came from {@link taskMaker}. */
export function calleeOf(value: unknown): TaskFunction | undefined {
  return (value as { _callee?: TaskFunction } | null | undefined)?._callee;
}

/** Whether `value` is a task, from any copy of Forkline. */
export function isTask(value: unknown): value is Task {
  return (value as Task | null | undefined)?._function !== undefined;
}

/** Throws unless `value` is a task, and says how to make one. */
export function checkTask(name: string, value: unknown): asserts value is Task {
  if (isTask(value)) return;
  const hint = typeof value === 'function' ? 'A function cannot cross threads. ' : '';
  throw new TypeError(
    `${name} must be a Task, but it is ${show(value)}. ${hint}Call an export of a taskModule(), as in tasks.resize(file).`,
  );
}
