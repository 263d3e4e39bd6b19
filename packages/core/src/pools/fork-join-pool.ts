import { setTimeout as delay } from 'node:timers/promises';
import { ForkJoinBackend } from '../backends/fork-join/fork-join-backend.js';
import type { ThreadOptions } from '../backends/workers/options.js';
import { MOST_THREADS, PoolSettings, THREAD_OPTION_KEYS } from '../backends/workers/settings.js';
import { RejectedExecutionError } from '../errors.js';
import type { Engine } from '../executor/engine.js';
import type { Job } from '../executor/job.js';
import type { SubmitOptions, Submittable } from '../futures/executor-service.js';
import { checkInteger, checkKeys, checkOptional } from '../support/checks.js';
import { now } from '../support/clock.js';
import { usableCpus } from '../support/cpus.js';
import { limitsOf, type WaitOptions } from '../support/wait-limits.js';
import type { Task } from '../tasks/task.js';
import { isBelowPool } from '../transport/ended-threads.js';
import { PooledExecutor } from './pooled-executor.js';

/** Options of a {@link ForkJoinPool}. */
export interface ForkJoinOptions extends ThreadOptions {
  /** The number of threads. Default: the cores that this process may use. */
  parallelism?: number;
  /** Runs forks that are never joined oldest first, as suits events, rather than youngest first. */
  asyncMode?: boolean;
  /** The most threads that `managedBlock` may add. Default 16. */
  maxSpareThreads?: number;
  /** How long a thread may be idle before it ends. The next task starts it again. Default: for ever. */
  keepAliveMs?: number;
  /** For tests: copies every fork's arguments and result, as a steal would. It is much slower. */
  copyArguments?: boolean;
  /** Gives every fork a span, not only stolen ones, up to 1,000 for a task. It is much slower. */
  traceForks?: boolean;
}

const MODES = ['asyncMode', 'copyArguments', 'traceForks'] as const;
const KEYS = [...THREAD_OPTION_KEYS, 'parallelism', 'maxSpareThreads', 'keepAliveMs', ...MODES];
const DEFAULT_SPARES = 16;
const COMMON_KEEP_ALIVE_MS = 60_000;
let common: ForkJoinPool | undefined;
const NESTED_COMMON_POOL =
  'The common pool takes no work from inside a task, as each thread would start a thread for every core. Call the ' +
  'function directly, use fork() in a ForkJoinPool, or create a pool and pass it to the stage or the TaskScope.';
const LONGEST_QUIESCENCE_POLL_MS = 20;

/** Runs tasks that split themselves with `fork`. Idle threads steal forks from busy ones, through shared memory. */
export class ForkJoinPool extends PooledExecutor {
  readonly parallelism: number;
  /** @internal */
  declare readonly _engine: Engine<ForkJoinBackend>;

  constructor(options: ForkJoinOptions = {}) {
    checkKeys('ForkJoinPool', options, KEYS);
    for (const mode of MODES) checkOptional(mode, options[mode], 'boolean');
    const { asyncMode = false, copyArguments = false, traceForks = false } = options;
    const parallelism = checkInteger('parallelism', options.parallelism ?? usableCpus(), 1, MOST_THREADS);
    const maxSpareThreads = checkInteger(
      'maxSpareThreads',
      options.maxSpareThreads ?? DEFAULT_SPARES,
      0,
      MOST_THREADS / 2,
    );
    const keepAliveMs = options.keepAliveMs ?? Infinity;
    const sizing = { threads: parallelism, keepAliveMs, allowCoreTimeout: keepAliveMs !== Infinity };
    const settings = new PoolSettings('fork-join', { ...options, ...sizing });
    settings.resizable = false;
    super(
      settings,
      (owner) =>
        new ForkJoinBackend(owner, settings, { parallelism, maxSpareThreads, asyncMode, copyArguments, traceForks }),
    );
    this.parallelism = parallelism;
  }

  /**
   * The pool that `CompletableFuture` uses by default. It cannot be shut down, and never keeps an idle process alive.
   * Inside a task it refuses work.
   */
  static commonPool(): ForkJoinPool {
    common ??= new CommonPool({ name: 'common', keepAliveMs: COMMON_KEEP_ALIVE_MS });
    return common;
  }

  /** Runs a task and gives its value, or rejects with its own error. */
  invoke<T>(task: Submittable<T>, options?: SubmitOptions): Promise<T> {
    return this.submit(task, options).then();
  }

  override shutdownNow(): Task[] {
    const unstarted = super.shutdownNow();
    this._engine.backend.interruptAll();
    return unstarted;
  }

  /** Resolves to true once no task or fork is queued, running or to be tried again, or to false at the timeout. */
  async awaitQuiescence(timeout?: number | WaitOptions): Promise<boolean> {
    const { timeoutMs, signal } = limitsOf('awaitQuiescence', timeout);
    const deadline = now() + timeoutMs;
    signal?.throwIfAborted();
    for (
      let pause = 1;
      this._engine.isBusy || this._engine.queue.held.size > 0;
      pause = Math.min(2 * pause, LONGEST_QUIESCENCE_POLL_MS)
    ) {
      if (now() >= deadline) return false;
      await delay(Math.max(1, Math.min(pause, deadline - now())));
      signal?.throwIfAborted();
    }
    return true;
  }

  /** @internal */
  override _createJob(work: Submittable<unknown>, options: SubmitOptions | undefined): Job {
    const job = super._createJob(work, options);
    // All threads start now, so that forks find thieves without the main thread's help.
    this.prestart();
    return job;
  }
}

class CommonPool extends ForkJoinPool {
  /** Only its use is refused in a task, as a module that names it may be loaded on both sides. */
  override _createJob(work: Submittable<unknown>, options: SubmitOptions | undefined): Job {
    if (isBelowPool()) throw new RejectedExecutionError(NESTED_COMMON_POOL);
    return super._createJob(work, options);
  }

  override prestart(): number {
    return isBelowPool() ? 0 : super.prestart();
  }

  override shutdown(): void {}

  override shutdownNow(): Task[] {
    return [];
  }

  override async close(): Promise<void> {}

  /** As in the JDK: it waits for quiescence, and the answer is always false. */
  override async awaitTermination(timeout?: number | WaitOptions): Promise<boolean> {
    await this.awaitQuiescence(timeout);
    return false;
  }
}
