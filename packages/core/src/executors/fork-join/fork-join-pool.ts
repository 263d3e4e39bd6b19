import { setTimeout as delay } from 'node:timers/promises';
import { checkDuration, checkInteger, checkKeys, checkOptional } from '../../support/checks.js';
import { now } from '../../support/clock.js';
import { usableCpus } from '../../support/cpus.js';
import { singleton } from '../../support/singleton.js';
import type { Task } from '../../tasks/task.js';
import type { SubmitOptions, Submittable } from '../executor-service.js';
import type { Job } from '../pool/job.js';
import type { ThreadOptions } from '../pool/options.js';
import { MOST_THREADS, Settings, THREAD_OPTION_KEYS } from '../pool/settings.js';
import { PooledExecutor } from '../pooled-executor.js';
import { Trees } from './trees.js';

/** Options of a {@link ForkJoinPool}. */
export interface ForkJoinOptions extends ThreadOptions {
  /** The number of threads. Default: the cores that this process may use. */
  parallelism?: number;
  /** Runs forks that are never joined oldest first, as suits events, rather than youngest first. */
  asyncMode?: boolean;
  /** The most threads that `managedBlock` may add. Default 16. */
  maxSpareThreads?: number;
  /** For tests: copies every fork's arguments and result, as a steal would. It is much slower. */
  copyArguments?: boolean;
  /** Gives every fork a span, not only stolen ones, up to 1,000 for a task. It is much slower. */
  traceForks?: boolean;
}

const MODES = ['asyncMode', 'copyArguments', 'traceForks'] as const;
const KEYS = [...THREAD_OPTION_KEYS, 'parallelism', 'maxSpareThreads', ...MODES];
const DEFAULT_SPARES = 16;
const LONGEST_QUIESCENCE_POLL_MS = 20;

/** Runs tasks that split themselves with `fork`. Idle threads steal forks from busy ones, through shared memory. */
export class ForkJoinPool extends PooledExecutor {
  readonly parallelism: number;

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
    const settings = new Settings('fork-join', { ...options, threads: parallelism });
    settings.resizable = false;
    super(settings, (host) => new Trees(host, { parallelism, maxSpareThreads, asyncMode, copyArguments, traceForks }));
    this.parallelism = parallelism;
  }

  /** The pool that `CompletableFuture` uses by default. It cannot be shut down, and never keeps an idle process alive. */
  static commonPool(): ForkJoinPool {
    return singleton('commonPool', () => new CommonPool({ name: 'common' }));
  }

  /** Runs a task and gives its value, or rejects with its own error. */
  invoke<T>(task: Submittable<T>, options?: SubmitOptions): Promise<T> {
    return this.submit(task, options).then();
  }

  /** Resolves to true once no task or fork is queued or running, or to false after `timeoutMs`. */
  async awaitQuiescence(timeoutMs: number = Infinity): Promise<boolean> {
    const deadline = now() + checkDuration('timeoutMs', timeoutMs);
    for (let pause = 1; this._engine.lifecycle.isBusy(); pause = Math.min(2 * pause, LONGEST_QUIESCENCE_POLL_MS)) {
      if (now() >= deadline) return false;
      await delay(Math.max(1, Math.min(pause, deadline - now())));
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
  override shutdown(): void {}

  override shutdownNow(): Task[] {
    return [];
  }

  override async close(): Promise<void> {}

  /** As in the JDK: it waits for quiescence, and the answer is always false. */
  override async awaitTermination(timeoutMs?: number): Promise<boolean> {
    await this.awaitQuiescence(timeoutMs);
    return false;
  }
}
