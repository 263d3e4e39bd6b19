import type { EventEmitter } from 'node:events';
import { parse } from 'node:path';
import { SerializationError } from '@forkline/core';
import { factsOf, probeOf } from '@forkline/core/observe';
import { preventStart } from '@forkline/core/pools';
import { AbortError, errors } from './errors.js';
import { Durations } from './histogram.js';
import type { FilledOptions } from './options.js';
import type { Run } from './run.js';
import { RunFuture } from './run-future.js';
import { sizeOf, ThreadGroup } from './thread-group.js';
import { handlerTask } from './thread-tasks.js';

type OnEnded = (run: Run, succeeded: boolean, result: unknown) => void;

/**
 * The executors behind a pool. An abort terminates the task's thread, so where tasks share threads, abortable ones have
 * an executor of their own. A Piscina can be used after it was closed, so an executor that has ended is made again.
 */
export class Executors {
  readonly runTimes = new Durations();
  readonly waitTimes = new Durations();
  readonly #options: FilledOptions;
  readonly #events: EventEmitter;
  readonly #onEnded: OnEnded;
  #main: ThreadGroup;
  #forAbortable: ThreadGroup | undefined;

  constructor(options: FilledOptions, events: EventEmitter, onEnded: OnEnded) {
    this.#options = options;
    this.#events = events;
    this.#onEnded = onEnded;
    this.#main = this.#open(false);
  }

  get groups(): ThreadGroup[] {
    return this.#forAbortable ? [this.#main, this.#forAbortable] : [this.#main];
  }

  /** Whether `run` must have a thread to itself, in a pool whose other tasks share theirs. */
  needsOwnThread(run: Run): boolean {
    return run.isAbortable && this.#options.concurrentTasksPerWorker > 1;
  }

  /** Gives `run` to an executor. `onEnded` hears of it once, whatever happens. */
  start(run: Run): void {
    try {
      const task = handlerTask(this.#options, run.filename, run.name, run.task);
      const group = this.#groupFor(run);
      const future = new RunFuture(task, run, () => this.#done(future, group));
      run.future = future;
      group.executor.submit(future, run.transferList && { transfer: run.transferList });
      future.facts = factsOf(future);
    } catch (error) {
      this.#onEnded(run, false, error instanceof SerializationError ? errors.notCloned(error) : error);
    }
  }

  /** Shows in the metrics that a task met a full queue. */
  countRejection(): void {
    probeOf(this.#main.executor).meters.rejected++;
  }

  /** Takes back the `count` newest runs, but for those that have started. The caller must stop them. */
  withdraw(count: number): Run[] {
    const unsettled = [...probeOf(this.#main.executor).unsettled()].map(({ future }) => future);
    const futures = unsettled.filter((future) => future instanceof RunFuture);
    const newest = futures.sort((a, b) => b.call.taskId - a.call.taskId).slice(0, count);
    return newest.filter(preventStart).map((future) => future.call);
  }

  #groupFor(run: Run): ThreadGroup {
    if (this.needsOwnThread(run)) {
      if (this.#forAbortable?.executor.isShutdown() !== false) this.#forAbortable = this.#open(true);
      return this.#forAbortable;
    }
    if (this.#main.executor.isShutdown()) this.#main = this.#open(false);
    return this.#main;
  }

  #open(isForAbortable: boolean): ThreadGroup {
    const { filename } = this.#options;
    const name = filename === null ? 'piscina' : `piscina-${parse(filename).name}`;
    const size = sizeOf(this.#options);
    const forAbortable = { ...size, name: `${name}-abortable`, tasksPerThread: 1 };
    return new ThreadGroup(this.#options, this.#events, isForAbortable ? forAbortable : { ...size, name });
  }

  #done(future: RunFuture, group: ThreadGroup): void {
    const { call: run, facts } = future;
    if (future.isCancelled()) {
      const isEnding = group.executor.isShutdown();
      this.#onEnded(
        run,
        false,
        run.stopReason ?? (isEnding ? errors.terminated() : new AbortError('it was cancelled')),
      );
      return;
    }
    if (facts && facts.startedAt > 0) {
      const runMs = facts.endedAt - facts.startedAt;
      if (this.#options.workerHistogram) group.recordRunTime(facts.threadId, runMs);
      if (this.#options.recordTiming) {
        this.runTimes.record(runMs);
        this.waitTimes.record(future.queuedMs + facts.startedAt - facts.queuedAt);
      }
    }
    if (future.state === 'succeeded') this.#onEnded(run, true, future.resultNow());
    else this.#onEnded(run, false, group.translate(future.exceptionNow()));
  }
}
