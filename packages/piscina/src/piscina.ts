import { EventEmitterAsyncResource } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { Alarm, now } from '@forkline/core/support';
import { AbortError, errors } from './errors.js';
import type { Durations, HistogramSummary, PiscinaHistogram } from './histogram.js';
import {
  checkRunOptions,
  type FilledOptions,
  fillOptions,
  isForced,
  type Options,
  type RunOptions,
} from './options.js';
import { Run } from './run.js';
import { Scheduler } from './scheduler.js';
import type * as queues from './task-queue.js';
import { ArrayTaskQueue, FixedQueue, queueOptionsSymbol } from './task-queue.js';
import { threadState } from './thread-state.js';
import { move, transferableSymbol, valueSymbol } from './transferable.js';

// biome-ignore lint/suspicious/noExplicitAny: as in Piscina's types
type Any = any;
type Pool<T, R> = Piscina<T, R>;

const NO_OPTIONS: RunOptions = Object.create(null);

/**
 * A pool with the interface of Piscina 5, on a Forkline executor. Its tasks take a `T` and give an `R`. It emits
 * `needsDrain`, `drain`, `message`, `error`, `close`, `workerCreate` and `workerDestroy`.
 */
export class Piscina<T = Any, R = Any> extends EventEmitterAsyncResource {
  static readonly Piscina: typeof Piscina = Piscina;
  static readonly FixedQueue: typeof FixedQueue = FixedQueue;
  static readonly ArrayTaskQueue: typeof ArrayTaskQueue = ArrayTaskQueue;
  static readonly move: typeof move = move;
  static readonly transferableSymbol: typeof transferableSymbol = transferableSymbol;
  static readonly valueSymbol: typeof valueSymbol = valueSymbol;
  static readonly queueOptionsSymbol: typeof queueOptionsSymbol = queueOptionsSymbol;
  /** The version of Piscina that this stands in for. */
  static readonly version: string = '5.4.0';

  /** Whether this code runs on a thread of a `Piscina`. */
  static get isWorkerThread(): boolean {
    return threadState().isWorkerThread;
  }

  /** On such a thread, the pool's `workerData`. */
  static get workerData(): Options['workerData'] {
    return threadState().workerData;
  }

  readonly #options: FilledOptions;
  readonly #scheduler: Scheduler;
  readonly #createdAt = now();
  /** How many calls of `close` have not ended. */
  #closing = 0;

  /** Starts `minThreads` threads. */
  constructor(options: Options = {}) {
    super({ ...options, name: 'Piscina' });
    this.#options = fillOptions(options);
    this.#scheduler = new Scheduler(this.#options, this);
  }

  /** Calls the worker file's handler with `task`, on a thread. It never throws: every failure is a rejection. */
  run(task: T, options: RunOptions = NO_OPTIONS): Promise<R> {
    try {
      const given = options === NO_OPTIONS ? options : checkRunOptions(options);
      const { signal } = given;
      const filename = given.filename ?? this.#options.filename;
      if (filename === null) throw errors.noFilename();
      if (this.#closing > 0) throw new AbortError('queue is being terminated');
      if (signal && 'aborted' in signal && signal.aborted) throw new AbortError(signal.reason);
      const run = new Run(task, filename, given.name ?? this.#options.name, given);
      this.#scheduler.add(run);
      return run.promise as Promise<R>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Waits for the tasks, and then stops the threads. `force` rejects the tasks that have no thread. After
   * `closeTimeout` it emits `error` and rejects the rest.
   */
  async close(options: { force?: boolean } = {}): Promise<void> {
    const force = isForced(options);
    let alarm: Alarm | undefined;
    this.#closing++;
    try {
      if (force) this.#scheduler.dropQueue(() => new AbortError('pool is closed'));
      const isLate = await new Promise((resolve) => {
        alarm = new Alarm(this.#options.closeTimeout, () => resolve(true));
        void this.#scheduler.idle().then(resolve);
      });
      if (isLate) this.emit('error', errors.closeTimedOut());
    } finally {
      alarm?.cancel();
      await this.destroy();
      this.#closing--;
      this.emit('close');
    }
  }

  /** Rejects every task, and resolves when the threads have stopped. */
  async destroy(): Promise<void> {
    this.#scheduler.dropQueue(errors.terminated);
    await Promise.all(this.#scheduler.executors.groups.map((group) => group.end()));
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get options(): FilledOptions {
    return this.#options;
  }

  get minThreads(): number {
    return this.#options.minThreads;
  }

  get maxThreads(): number {
    return this.#options.maxThreads;
  }

  /** The threads that take tasks. */
  get threads(): Worker[] {
    return this.#scheduler.executors.groups.flatMap((group) => group.workers);
  }

  /** How many of those have no task. */
  get idleThreads(): number {
    const { executors, threadsTaken } = this.#scheduler;
    const busy = executors.groups.reduce((sum, group) => sum + group.busyThreads, 0);
    return Math.max(0, this.threads.length - Math.max(busy, threadsTaken));
  }

  /** How many tasks wait for a thread. */
  get queueSize(): number {
    return this.#scheduler.queueSize;
  }

  /** Whether a new task would have to wait. `drain` is emitted when that ends. */
  get needsDrain(): boolean {
    return this.#scheduler.needsDrain;
  }

  /** How many tasks have settled, with any outcome. */
  get completed(): number {
    return this.#scheduler.completed;
  }

  /** The pool's age in milliseconds. */
  get duration(): number {
    return now() - this.#createdAt;
  }

  /** The run time of the completed tasks, as a share of what `maxThreads` could have done. */
  get utilization(): number {
    const { totalMs } = this.#scheduler.executors.runTimes;
    return totalMs && totalMs / (this.duration * this.maxThreads);
  }

  get histogram(): PiscinaHistogram {
    const { runTimes, waitTimes } = this.#scheduler.executors;
    const summary = (times: Durations) => (this.#options.recordTiming ? times.summary() : null) as HistogramSummary;
    return {
      get runTime() {
        return summary(runTimes);
      },
      get waitTime() {
        return summary(waitTimes);
      },
      resetRunTime: () => runTimes.reset(),
      resetWaitTime: () => waitTimes.reset(),
    };
  }
}

/** `require` gives the class, so its types must be reachable from there. */
export declare namespace Piscina {
  type Piscina<T = Any, R = Any> = Pool<T, R>;
  type ArrayTaskQueue = queues.ArrayTaskQueue;
  type FixedQueue = queues.FixedQueue;
  type PiscinaTask = queues.PiscinaTask;
  type TaskQueue = queues.TaskQueue;
}
