import type { WaitOptions } from '../support/wait-limits.js';
import type { Task } from '../tasks/task.js';
import type { Future } from './future.js';
import type { FutureTask } from './future-task.js';

/** What an executor runs: a task, or a `FutureTask` that wraps one. */
export type Submittable<T> = Task<T> | FutureTask<T>;

/** A value that a span attribute can hold. */
export type AttributeValue = string | number | boolean | string[] | number[] | boolean[];

/** How a task that fails is tried again. */
export interface RetryOptions {
  /** The most runs in all, counting the first. */
  attempts: number;
  /** The wait before the second run. Default 1000. */
  delayMs?: number;
  /** Whether each later wait is twice the last (the default) or the same. */
  backoff?: 'exponential' | 'fixed';
  /** Chooses the failures that get another run. Default: all but a `SerializationError`. Not on Redis. */
  when?: (error: unknown) => boolean;
}

/** Options for one submission. */
export interface SubmitOptions {
  /** The longest the task may run; time in the queue does not count. Then it fails with `TimeoutError`. */
  timeoutMs?: number;
  /** Aborting it cancels the task, with an interrupt. */
  signal?: AbortSignal;
  /** Higher runs first. Default 0. */
  priority?: number;
  /** Tasks of one key run one at a time, in submission order. */
  key?: string | number;
  /** Tasks with the same one run on the same thread or process while it lives, and wait for it. */
  affinity?: string | number;
  /** Tries the task again if it fails. Default: the executor's `retry`. */
  retry?: RetryOptions;
  /** Buffers and ports in the arguments to move rather than copy. */
  transfer?: readonly object[];
  /** Added to the task's span. */
  attributes?: Record<string, AttributeValue | undefined>;
}

/** Options of `invokeAll` and `invokeAny`. */
export interface InvokeOptions {
  /** The longest to wait for the whole batch. */
  timeoutMs?: number;
  /** Aborting it cancels the batch, and the call rejects with its reason. */
  signal?: AbortSignal;
}

/** Options of `map`. Those of a submission hold for each task, and `signal` also ends the loop. */
export interface MapOptions extends Pick<SubmitOptions, 'timeoutMs' | 'signal' | 'priority' | 'attributes' | 'retry'> {
  /** Whether results come in the order of the items (the default) or as they finish. */
  ordered?: boolean;
  /** The most tasks in flight or waiting to be read. Default 1024. */
  concurrency?: number;
}

export type ExecutorKind = 'thread-pool' | 'process-pool' | 'scheduled' | 'fork-join' | 'distributed';

/** One snapshot of an executor. `submitted` is the sum of the six states that follow it. */
export interface ExecutorStats {
  name: string;
  kind: ExecutorKind;
  poolSize: number;
  largestPoolSize: number;
  activeThreads: number;
  submitted: number;
  scheduled: number;
  queued: number;
  running: number;
  succeeded: number;
  failed: number;
  cancelled: number;
  /** Submissions that met a full queue or a shut-down executor, whatever the policy then did. */
  rejected: number;
  forks: number;
  steals: number;
  threadRestarts: number;
}

/** What every executor can do. Each future that it returns settles, exactly once. */
export interface ExecutorService extends AsyncDisposable {
  readonly name: string;
  /** Queues a task. Throws `RejectedExecutionError`, or `SerializationError` for an argument that cannot be copied. */
  submit<T>(task: Submittable<T>, options?: SubmitOptions): Future<T>;
  /** As `submit`, with no future: a failure goes to the executor's `onError`. */
  execute(task: Submittable<unknown>, options?: SubmitOptions): void;
  /** As `submit`, but waits for room in a full queue. */
  put<T>(task: Submittable<T>, options?: SubmitOptions): Promise<{ future: Future<T> }>;
  /** Runs all tasks and gives their futures, done and in order. At the timeout the unfinished ones are cancelled. */
  invokeAll<T>(tasks: Iterable<Task<T>>, options?: InvokeOptions): Promise<Future<T>[]>;
  /** Gives the first value to succeed and cancels the rest. Rejects with `ExecutionError` if none does. */
  invokeAny<T>(tasks: Iterable<Task<T>>, options?: InvokeOptions): Promise<T>;
  /** Runs a task for each item, reading the items lazily. A failure or an early exit cancels what is in flight. */
  map<I, T>(
    items: Iterable<I> | AsyncIterable<I>,
    toTask: (item: I, index: number) => Task<T>,
    options?: MapOptions,
  ): AsyncIterableIterator<T>;
  /** Runs a generator task and gives what it yields. The generator pauses while the reader is behind. */
  stream<T>(task: Task<Iterable<T> | AsyncIterable<T>>, options?: SubmitOptions): AsyncIterableIterator<T>;
  /** Refuses new tasks. Those already accepted still run. */
  shutdown(): void;
  /** Refuses new tasks, cancels all accepted ones, interrupts those running and returns those that never started. */
  shutdownNow(): Task[];
  /** Resolves to true once the executor has terminated, or to false at the timeout. */
  awaitTermination(timeout?: number | WaitOptions): Promise<boolean>;
  isShutdown(): boolean;
  /** Whether it is shut down, with no work and no threads left. */
  isTerminated(): boolean;
  /** Shuts down and waits for termination. */
  close(): Promise<void>;
  stats(): ExecutorStats;
}
