import type { ResourceLimits } from 'node:worker_threads';
import type { ExposedFunctions } from '../../executor/exposed.js';
import type { ExecutorHooks, RejectionPolicy } from '../../executor/settings.js';
import type { RetryOptions, SubmitOptions } from '../../futures/executor-service.js';
import type { Task } from '../../tasks/task.js';

/**
 * When a pool with a bounded queue starts threads beyond its core. `'queue-first'`, the JDK's rule: once the queue is full.
 * `'eager'`: whenever a task has no thread.
 */
export type Growth = 'queue-first' | 'eager';

/** Options that go to each `Worker`. */
export interface WorkerSettings {
  resourceLimits?: ResourceLimits;
  env?: Record<string, string | undefined> | symbol;
  execArgv?: string[];
  workerData?: unknown;
}

/** Options of every executor that has threads. */
export interface ThreadOptions extends ExecutorHooks {
  /** Labels the executor in metrics, spans and the dashboard. */
  name?: string;
  /** How long an interrupted task may go on before its thread is terminated. Default 1000. */
  interruptGraceMs?: number;
  /** How long an idle thread keeps looking for work before it sleeps. 0 saves CPU and adds latency. Default 0.05. */
  spinMs?: number;
  worker?: WorkerSettings;
  /** Runs on each thread before it takes tasks. If it fails, the thread has failed to start. */
  setup?: Task;
  /** Runs on each thread that retires, and is awaited. */
  teardown?: Task;
  /** How long a teardown may take before its thread is terminated. Default 30,000. */
  teardownTimeoutMs?: number;
  /** Replaces a thread once it has run this many tasks. Default: never. */
  recycleAfterTasks?: number;
  /** Replaces a thread, between tasks, once it retains this many megabytes of objects and buffers. Default: never. */
  recycleHeapMb?: number;
  /** For tasks that give none. By default a task that fails is not tried again. */
  retry?: RetryOptions;
  /** Functions that tasks may call with `host()`. They run on this thread. */
  expose?: ExposedFunctions;
}

/** Options of `broadcast`. They apply to the run on each thread. */
export type BroadcastOptions = Pick<SubmitOptions, 'timeoutMs' | 'signal' | 'attributes'>;

/** The settings of a thread pool that can change while it runs. */
export interface PoolConfiguration {
  /** Threads that stay when idle. */
  coreThreads?: number;
  maxThreads?: number;
  /** How long a thread beyond the core may be idle. Default 60,000. */
  keepAliveMs?: number;
  /** How many tasks may wait. Default `Infinity`; 0 hands tasks straight to threads. */
  queueCapacity?: number;
}

/** Options of a `ThreadPoolExecutor`. */
export interface ThreadPoolOptions extends ThreadOptions, PoolConfiguration {
  /** Sets `coreThreads` and `maxThreads` together. Default: the cores that this process may use. */
  threads?: number;
  /** Lets core threads time out too. */
  allowCoreTimeout?: boolean;
  /** `'eager'` starts threads up to `maxThreads` before it queues. Default `'queue-first'`. */
  growth?: Growth;
  /** Default `'abort'`, which throws `RejectedExecutionError`. */
  rejection?: RejectionPolicy;
  /** How many async tasks one thread may have at once. Default 1. */
  tasksPerThread?: number;
}
