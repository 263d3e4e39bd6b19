import { availableParallelism } from 'node:os';
import type { ResourceLimits, TransferListItem, WorkerOptions } from 'node:worker_threads';
import { ArrayTaskQueue, type TaskQueue } from './task-queue.js';

/** The options of a pool. Times are milliseconds. */
export interface Options {
  /** The worker file: a path or a `file:` URL. */
  filename?: string | null;
  /** The export to call. Default `'default'`. */
  name?: string;
  /** Default: half the cores. */
  minThreads?: number;
  /** Default: one and a half for each core. */
  maxThreads?: number;
  /** How long a thread beyond `minThreads` may be idle. Default 0. */
  idleTimeout?: number;
  /** How many tasks may wait. `'auto'` is the square of `maxThreads`. Default: no limit. */
  maxQueue?: number | 'auto';
  concurrentTasksPerWorker?: number;
  /** A thread's event loop runs between tasks in every mode. `'disabled'` also keeps idle threads from spinning. */
  atomics?: 'sync' | 'async' | 'disabled';
  resourceLimits?: ResourceLimits;
  argv?: string[];
  execArgv?: string[];
  env?: WorkerOptions['env'];
  // biome-ignore lint/suspicious/noExplicitAny: as in Piscina's types
  workerData?: any;
  taskQueue?: TaskQueue;
  /** Lowers the threads' priority. Linux only. */
  niceIncrement?: number;
  trackUnmanagedFds?: boolean;
  /** How long `close` waits for tasks. Default 30,000. */
  closeTimeout?: number;
  recordTiming?: boolean;
  /** Tasks start in order with either value. */
  stricterFIFO?: boolean;
  /** Gives each worker of the event `workerCreate` a histogram of its run times. */
  workerHistogram?: boolean;
  /** Forkline's own: replaces a thread once it has run this many tasks. */
  recycleAfterTasks?: number;
  /** Forkline's own: replaces a thread once it retains this many megabytes. */
  recycleHeapMb?: number;
  /** Not supported: threads take tasks from one shared queue. */
  loadBalancer?: undefined;
}

type Unfilled =
  'resourceLimits' | 'argv' | 'execArgv' | 'env' | 'workerData' | 'loadBalancer' | `recycle${'AfterTasks' | 'HeapMb'}`;

/** The options with their defaults. */
export type FilledOptions = Pick<Options, Unfilled> & Required<Omit<Options, Unfilled>> & { maxQueue: number };

/** An `AbortSignal`, or any event target or emitter with an `abort` event. */
export type Signal =
  | {
      addEventListener(name: 'abort', listener: () => void): void;
      removeEventListener(name: 'abort', listener: () => void): void;
      aborted?: boolean;
      reason?: unknown;
    }
  | { once(name: 'abort', listener: () => void): void; off(name: 'abort', listener: () => void): void };

/** The options of one task. */
export interface RunOptions {
  transferList?: readonly TransferListItem[];
  filename?: string | null;
  name?: string | null;
  signal?: Signal | null;
}

/** A test, and the end of Piscina's message for a value that fails it. */
type Rule = [isValid: (value: unknown) => boolean, demand: string];

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const isAtLeast = (least: number) => (value: unknown) => typeof value === 'number' && value >= least;

const TEXT: Rule = [(value) => value === null || typeof value === 'string', 'must be a string or null'];
const COUNT: Rule = [isAtLeast(0), 'must be a non-negative integer'];
const POSITIVE: Rule = [isAtLeast(1), 'must be a positive integer'];
const FLAG: Rule = [(value) => typeof value === 'boolean', 'must be a boolean'];

function isTaskQueue(value: unknown): boolean {
  if (!isObject(value) || !('size' in value)) return false;
  return ['shift', 'remove', 'push'].every((method) => typeof Reflect.get(value, method) === 'function');
}

const RULES: Partial<Record<keyof Options, Rule>> = {
  filename: TEXT,
  name: TEXT,
  minThreads: COUNT,
  maxThreads: POSITIVE,
  idleTimeout: COUNT,
  maxQueue: [(value) => value === 'auto' || isAtLeast(0)(value), COUNT[1]],
  concurrentTasksPerWorker: POSITIVE,
  atomics: [
    (value) => value === 'sync' || value === 'async' || value === 'disabled',
    "should be a value of sync, sync or disabled. That is: 'sync', 'async' or 'disabled'",
  ],
  resourceLimits: [isObject, 'must be an object'],
  taskQueue: [isTaskQueue, 'must be a TaskQueue object'],
  niceIncrement:
    process.platform === 'linux'
      ? [COUNT[0], `${COUNT[1]} on Unix systems`]
      : [(value) => value === 0, 'is supported by forkline/piscina only on Linux. Leave it out'],
  trackUnmanagedFds: FLAG,
  closeTimeout: COUNT,
  stricterFIFO: FLAG,
  workerHistogram: FLAG,
  loadBalancer: [
    () => false,
    'is not supported by forkline/piscina, whose threads take tasks from one shared queue. ' +
      'Leave it out, or make a pool for each group of threads',
  ],
};

/** A copy of the own properties, so that nothing on a prototype can choose the code that threads run. */
export function ownOf<T extends object>(options: T): T {
  return Object.assign(Object.create(null), options);
}

export function fillOptions(options: Options): FilledOptions {
  const given = ownOf(options);
  for (const [name, [isValid, demand]] of Object.entries(RULES) as [keyof Options, Rule][]) {
    if (given[name] !== undefined && !isValid(given[name])) throw new TypeError(`options.${name} ${demand}`);
  }
  const cores = availableParallelism();
  const maxThreads = given.maxThreads ?? Math.max(cores * 1.5, given.minThreads ?? 0);
  const minThreads = given.minThreads ?? Math.min(Math.max(Math.floor(cores / 2), 1), maxThreads);
  if (minThreads > maxThreads) throw new RangeError('options.minThreads and options.maxThreads must not conflict');
  return Object.assign(given, {
    filename: given.filename ?? null,
    name: given.name ?? 'default',
    minThreads,
    maxThreads,
    idleTimeout: given.idleTimeout ?? 0,
    maxQueue: given.maxQueue === 'auto' ? maxThreads ** 2 : (given.maxQueue ?? Infinity),
    concurrentTasksPerWorker: given.concurrentTasksPerWorker ?? 1,
    atomics: given.atomics ?? 'sync',
    taskQueue: given.taskQueue ?? new ArrayTaskQueue(),
    niceIncrement: given.niceIncrement ?? 0,
    trackUnmanagedFds: given.trackUnmanagedFds ?? true,
    closeTimeout: given.closeTimeout ?? 30_000,
    recordTiming: given.recordTiming ?? true,
    stricterFIFO: given.stricterFIFO ?? false,
    workerHistogram: given.workerHistogram ?? false,
  });
}

export function checkRunOptions(options: RunOptions): RunOptions {
  if (!isObject(options)) throw new TypeError('options must be an object');
  const given = ownOf(options);
  if (!Array.isArray(given.transferList ?? [])) throw new TypeError('transferList argument must be an Array');
  if (typeof (given.filename ?? '') !== 'string') throw new TypeError('filename argument must be a string');
  if (typeof (given.name ?? '') !== 'string') throw new TypeError('name argument must be a string');
  if (!isObject(given.signal ?? given)) throw new TypeError('signal argument must be an object');
  return given;
}

/** Whether `close` was asked to drop the tasks that wait. */
export function isForced(options: { force?: boolean }): boolean {
  if (!isObject(options)) throw new TypeError('options must be an object');
  const { force = false } = ownOf(options);
  if (typeof force !== 'boolean') throw new TypeError('force argument must be a boolean');
  return force;
}
