import { SerializationError } from '../../errors.js';
import { ExecutorSettings, HOOKS } from '../../executor/settings.js';
import type { ExecutorKind } from '../../futures/executor-service.js';
import { checkDuration, checkInteger, checkKeys, checkOptional, refuse, show } from '../../support/checks.js';
import { usableCpus } from '../../support/cpus.js';
import { checkTask, type Task } from '../../tasks/task.js';
import type { SizingFacts } from '../../telemetry/facts.js';
import { nearestClass } from '../../transport/codec/classes.js';
import { pack } from '../../transport/codec/parcel.js';
import { kindOf, partsOf } from '../../transport/codec/refusal.js';
import { SHARE } from '../../transport/codec/shared.js';
import type { RecycleLimits, ThreadHook } from '../../transport/messages.js';
import type { Growth, PoolConfiguration, ThreadOptions, ThreadPoolOptions, WorkerSettings } from './options.js';

export const MOST_THREADS = 512;
export const MOST_TASKS_PER_THREAD = 4096;
const DEFAULT_SPIN_MS = 0.05;
const LONGEST_SPIN_MS = 10;

const CONFIGURATION_KEYS = ['coreThreads', 'maxThreads', 'keepAliveMs', 'queueCapacity'];
const WORKER_KEYS = ['resourceLimits', 'env', 'execArgv', 'workerData'];
const LIMIT_KEYS = ['maxYoungGenerationSizeMb', 'maxOldGenerationSizeMb', 'codeRangeSizeMb', 'stackSizeMb'];

/** The keys of {@link ThreadOptions}. */
export const THREAD_OPTION_KEYS: readonly string[] = [
  ...['name', 'interruptGraceMs', 'spinMs', 'worker', 'setup', 'teardown', 'teardownTimeoutMs'],
  ...['recycleAfterTasks', 'recycleHeapMb', 'retry', 'expose'],
  ...HOOKS,
];

/** The keys of {@link ThreadPoolOptions}. */
export const POOL_OPTION_KEYS: readonly string[] = [
  ...THREAD_OPTION_KEYS,
  ...CONFIGURATION_KEYS,
  ...['threads', 'allowCoreTimeout', 'growth', 'rejection', 'tasksPerThread'],
];

const DEFAULT_NAMES: Record<ExecutorKind, string> = {
  'thread-pool': 'pool',
  'process-pool': 'processes',
  scheduled: 'scheduler',
  'fork-join': 'fork-join',
  distributed: 'distributed',
};
let unnamed = 0;

/** A pool's options, checked and with their defaults. */
export class PoolSettings extends ExecutorSettings {
  coreThreads = 0;
  maxThreads = 0;
  keepAliveMs = 60_000;
  /** False for an executor that promises to run one task at a time. */
  resizable = true;
  /** Whether `onError` hears of a thread that dies with no task to fail. Piscina has an event for that. */
  reportsIdleDeaths = true;
  readonly allowCoreTimeout: boolean;
  readonly growth: Growth;
  override readonly tasksPerThread: number;
  readonly interruptGraceMs: number;
  readonly teardownTimeoutMs: number;
  readonly worker: WorkerSettings;
  readonly recycle: RecycleLimits | undefined;
  readonly setup: ThreadHook | undefined;
  readonly teardown: ThreadHook | undefined;
  #spinMs: number | undefined;

  constructor(kind: ExecutorKind, options: ThreadPoolOptions) {
    checkOptional('name', options.name, 'string');
    super(kind, options.name || `${DEFAULT_NAMES[kind]}-${++unnamed}`, options);
    checkOptional('allowCoreTimeout', options.allowCoreTimeout, 'boolean');
    this.allowCoreTimeout = options.allowCoreTimeout ?? false;
    this.growth = checkGrowth(options.growth ?? 'queue-first');
    this.tasksPerThread = checkInteger('tasksPerThread', options.tasksPerThread ?? 1, 1, MOST_TASKS_PER_THREAD);
    this.interruptGraceMs = checkDuration('interruptGraceMs', options.interruptGraceMs ?? 1000);
    this.teardownTimeoutMs = checkDuration('teardownTimeoutMs', options.teardownTimeoutMs ?? 30_000);
    if (options.spinMs !== undefined && options.spinMs !== null) this.#spinMs = checkSpin(options.spinMs);
    this.worker = checkWorker(options.worker ?? {});
    if (kind !== 'process-pool') checkClonable(this.worker.workerData);
    this.recycle = checkRecycle(options);
    this.setup = toHook('setup', options.setup, kind);
    this.teardown = toHook('teardown', options.teardown, kind);
    this.#apply({ ...options, ...initialSize(options) });
  }

  get workerNoun(): 'thread' | 'process' {
    return this.kind === 'process-pool' ? 'process' : 'thread';
  }

  /** The default needs the CPU quota, which is read only once the first thread is starting. */
  get spinMs(): number {
    this.#spinMs ??= usableCpus() > 1 ? DEFAULT_SPIN_MS : 0;
    return this.#spinMs;
  }

  /** Changes all of the given settings or, if one is wrong, none. */
  configure(changes: PoolConfiguration): void {
    checkKeys('configure', changes, CONFIGURATION_KEYS);
    const { coreThreads = this.coreThreads, maxThreads = this.maxThreads } = changes;
    if (!this.resizable && (coreThreads !== this.coreThreads || maxThreads !== this.maxThreads)) {
      throw new TypeError(`"${this.name}" is a single-thread executor, which cannot be resized.`);
    }
    this.#apply(changes);
  }

  sizing(paused: boolean): Omit<SizingFacts, 'queueCapacity' | 'queueRemaining'> {
    const { coreThreads, maxThreads, tasksPerThread, keepAliveMs, interruptGraceMs, growth, resizable } = this;
    return {
      ...{ coreThreads, maxThreads, tasksPerThread, keepAliveMs, interruptGraceMs, growth, paused, resizable },
      rejection: typeof this.rejection === 'string' ? this.rejection : 'custom',
      recycleAfterTasks: this.recycle?.tasks,
      recycleHeapMb: this.recycle?.heapMb,
    };
  }

  #apply(changes: PoolConfiguration): void {
    const coreThreads = checkInteger('coreThreads', changes.coreThreads ?? this.coreThreads, 0, MOST_THREADS);
    const maxThreads = checkInteger('maxThreads', changes.maxThreads ?? this.maxThreads, 1, MOST_THREADS);
    const keepAliveMs = checkDuration('keepAliveMs', changes.keepAliveMs ?? this.keepAliveMs);
    const queueCapacity = checkInteger('queueCapacity', changes.queueCapacity ?? this.queueCapacity, 0);
    if (coreThreads > maxThreads) {
      throw new RangeError(`coreThreads (${coreThreads}) must not be above maxThreads (${maxThreads}).`);
    }
    Object.assign(this, { coreThreads, maxThreads, keepAliveMs, queueCapacity, seats: maxThreads });
  }
}

function initialSize({ threads, coreThreads, maxThreads }: ThreadPoolOptions): PoolConfiguration {
  if (threads !== undefined) {
    if (coreThreads !== undefined || maxThreads !== undefined) {
      throw new TypeError('Give either threads, or coreThreads and maxThreads, but not both.');
    }
    return { coreThreads: checkInteger('threads', threads, 1, MOST_THREADS), maxThreads: threads };
  }
  if (maxThreads !== undefined) checkInteger('maxThreads', maxThreads, 1, MOST_THREADS);
  const usual = Math.min(usableCpus(), maxThreads ?? MOST_THREADS);
  return { coreThreads: coreThreads ?? usual, maxThreads: maxThreads ?? (coreThreads || usual) };
}

function checkGrowth(growth: Growth): Growth {
  if (growth === 'queue-first' || growth === 'eager') return growth;
  throw new TypeError(`growth must be "queue-first" or "eager", but it is ${show(growth)}.`);
}

function checkRecycle({
  recycleAfterTasks = Infinity,
  recycleHeapMb = Infinity,
}: ThreadOptions): RecycleLimits | undefined {
  checkInteger('recycleAfterTasks', recycleAfterTasks, 1);
  if (typeof recycleHeapMb !== 'number' || !(recycleHeapMb > 0))
    refuse('recycleHeapMb', 'a number of megabytes above 0', recycleHeapMb);
  const [tasks, heapMb] = [recycleAfterTasks, recycleHeapMb].map((limit) => (limit < Infinity ? limit : undefined));
  return tasks || heapMb ? { tasks, heapMb } : undefined;
}

function checkSpin(spinMs: number): number {
  if (checkDuration('spinMs', spinMs) <= LONGEST_SPIN_MS) return spinMs;
  throw new RangeError(`spinMs must be ${LONGEST_SPIN_MS} or less, but it is ${spinMs}.`);
}

function checkWorker(worker: WorkerSettings): WorkerSettings {
  checkKeys('worker', worker, WORKER_KEYS);
  if (worker.resourceLimits !== undefined) checkKeys('worker.resourceLimits', worker.resourceLimits, LIMIT_KEYS);
  // Node ignores a limit that is not a number, such as one read from the environment.
  for (const [key, megabytes] of Object.entries(worker.resourceLimits ?? {})) {
    if (megabytes === undefined || (typeof megabytes === 'number' && megabytes >= 0)) continue;
    refuse(`worker.resourceLimits.${key}`, 'a number of megabytes', megabytes);
  }
  if (typeof worker.env !== 'symbol') checkOptional('worker.env', worker.env, 'object');
  if (worker.execArgv !== undefined && !Array.isArray(worker.execArgv)) {
    throw new TypeError(`worker.execArgv must be an array of strings, but it is ${show(worker.execArgv)}.`);
  }
  if (worker.workerData !== undefined) pack(worker.workerData, 'worker.workerData');
  return { ...worker };
}

/** Node copies a thread's `workerData`, and knows no classes. */
function checkClonable(workerData: unknown): void {
  for (const [part, path] of partsOf(workerData, 'worker.workerData')) {
    if (typeof part !== 'object' || part === null) continue;
    if (!(SHARE in part) && nearestClass(Object.getPrototypeOf(part)) === undefined) continue;
    throw new SerializationError(
      `${path} is ${kindOf(part)}, which Node would copy without its class or its contents. Give it to the pool's setup task as an argument.`,
    );
  }
}

function toHook(name: string, task: Task | undefined, kind: ExecutorKind): ThreadHook | undefined {
  if (task === undefined) return undefined;
  checkTask(name, task);
  return { fn: task._function, args: pack(task.args, `${name}.args`, { leavesProcess: kind === 'process-pool' }) };
}
