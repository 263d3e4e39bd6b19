import type { ExecutorService } from '../futures/executor-service.js';
import { checkKeys, checkSignal, checkTimeout, refuse, show } from '../support/checks.js';
import { calleeOf, isTask, type Task, type TaskFunction } from '../tasks/task.js';

/** An export of a task module, named and not called: `tasks.score`. */
export type Export<Args extends readonly unknown[], Result> = (...args: Args) => Task<Result>;

/** `Args`, inferred only from the option. TypeScript cannot spread a `NoInfer` of a tuple into parameters. */
export type Given<Args> = Args extends infer List extends readonly unknown[] ? List : never;

export type TypedArray =
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array
  | BigInt64Array
  | BigUint64Array;

/** Options of a whole job. */
export interface ParallelOptions<Args extends readonly unknown[] = readonly unknown[]> {
  /** Default: the common pool. */
  executor?: ExecutorService;
  /** The longest that the whole job may take, from the call. Then it fails with `TimeoutError`. */
  timeoutMs?: number;
  /** Aborting it cancels the job, with an interrupt. */
  signal?: AbortSignal;
  /** Further arguments for each of the job's functions. A thread gets one copy for all its items. */
  args?: Args;
}

/** How items are folded into one value, as by Java's `Collector`. */
export interface Collector<Item, Result, Args extends readonly unknown[] = []> {
  /** Makes an empty accumulator. Each chunk calls it. */
  initial: Export<Args, unknown>;
  /** Adds an item, and returns the accumulator. */
  add: Export<[accumulator: NoInfer<Result>, item: Item, ...args: Args], Result>;
  /** Joins the accumulators of two neighbouring runs of items. */
  merge: Export<[left: NoInfer<Result>, right: NoInfer<Result>, ...args: Args], NoInfer<Result>>;
}

/** What a job reports, in items or, for a file, in bytes. */
export interface Progress {
  done: number;
  total: number;
}

export function checkOptions(operation: string, options: ParallelOptions): void {
  checkKeys(operation, options, ['executor', 'timeoutMs', 'signal', 'args']);
  const { executor, timeoutMs, signal, args } = options;
  if (executor !== undefined && typeof executor?.put !== 'function') refuse('executor', 'an executor', executor);
  if (timeoutMs !== undefined) checkTimeout('timeoutMs', timeoutMs);
  checkSignal(signal);
  if (args !== undefined && !Array.isArray(args)) refuse('args', 'an array', args);
}

export function checkExport(name: string, value: unknown): TaskFunction {
  const fn = calleeOf(value);
  if (fn) return fn;
  const found = isTask(value) ? `a call of ${value.name}` : show(value);
  const hint = typeof value === 'function' ? ' A function cannot cross threads.' : '';
  throw new TypeError(
    `${name} must be an export of a taskModule(), named and not called, as in tasks.score. It is ${found}.${hint}`,
  );
}
