import type { Outcome } from '../futures/future.js';
import { Alarm } from '../support/alarm.js';
import { now } from '../support/clock.js';
import { Fifo } from '../support/fifo.js';
import { guarded } from '../support/warn.js';
import type { Registration } from '../telemetry/registry.js';
import type { Attempts } from './attempts.js';
import type { Intake } from './intake.js';
import { type Job, Place } from './job.js';
import type { JobQueue } from './job-queue.js';
import { whenStoppedOutside } from './outside.js';
import type { ExecutorSettings } from './settings.js';
import { Timeouts } from './timeouts.js';

interface Parts {
  readonly settings: ExecutorSettings;
  readonly queue: JobQueue;
  readonly intake: Intake;
  readonly registration: Registration;
}

/**
 * Every way in which a job ends. An outcome from a worker takes two steps: {@link done} makes room and runs none of the
 * application's code, so `submit` can use it before it captures its arguments, and {@link settle} does the rest.
 *
 * A job is counted when it is attached to its future, and counted out in {@link settled}, which the future calls exactly
 * once: so the counts always add up.
 */
export class Settlement {
  isSettling = false;
  readonly #parts: Parts;
  readonly #timeouts = new Timeouts();
  /** What is left for settling, in order. A job stands for its success, with the next of the values. */
  readonly #steps = new Fifo<Job | (() => void)>();
  readonly #values = new Fifo<unknown>();
  /** Who waits for a worker to let go of a job. */
  readonly #watchers = new Map<Job, (() => void)[]>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  started(job: Job): void {
    this.#timeouts.start(job, (error) => this.fail(job, error));
  }

  done(job: Job, succeeded: boolean, result: unknown): void {
    const { attempts, timeoutMs } = job.terms;
    if (timeoutMs !== undefined) this.#timeouts.stop(job);
    if (this.#watchers.size > 0) this.#tellWatchers(job);
    if (attempts !== undefined && (!succeeded || attempts.stopping) && !job.future.isDone()) {
      this.#attemptFailed(job, attempts, attempts.stopping ? attempts.stopping.error : result);
    } else if (succeeded) {
      this.#parts.queue.finish(job);
      this.#steps.push(job);
      this.#values.push(result);
    } else {
      this.#failed(job, result);
    }
  }

  later(step: () => void): void {
    this.#steps.push(step);
  }

  settle(): void {
    if (this.isSettling) return;
    this.isSettling = true;
    for (let step = this.#steps.shift(); step; step = this.#steps.shift()) {
      try {
        if (typeof step === 'function') step();
        else this.#complete(step, true, this.#values.shift());
      } catch (error) {
        this.#parts.settings.reportError(error);
      }
    }
    this.isSettling = false;
    this.#parts.queue.putters.admit();
  }

  fail(job: Job, error: unknown): void {
    const { future, terms } = job;
    job.collectReports();
    if (!future.isDone() && terms.attempts && (terms.attempts.stopping || terms.attempts.goOnAfter(error))) {
      terms.attempts.stopping ??= { error };
      job.preventStart();
    } else {
      future._settle('failed', error, true);
    }
    this.interrupt(job);
  }

  /** Interrupts the job, if a worker still has it. */
  interrupt(job: Job): void {
    if (job.place !== Place.Offered || job.interruptedAt !== undefined) return;
    job.interruptedAt = now();
    this.#timeouts.stop(job);
    this.#parts.queue.backend.interrupt(job);
  }

  settled(job: Job, outcome: Outcome, result: unknown, interrupt: boolean): void {
    if (job.place !== Place.Nowhere) this.#takeOut(job, interrupt);
    job.endedAt ||= now();
    job.conclude(outcome === 'succeeded');
    if (job.tracing) endTrace(job, outcome, result);
    this.#parts.registration.taskSettled(job, outcome, result);
  }

  whenStopped(job: Job, callback: () => void): void {
    if (whenStoppedOutside(job, callback)) return;
    if (job.place === Place.Offered) this.#watchers.set(job, [...(this.#watchers.get(job) ?? []), callback]);
    else job.afterLastWork(callback);
  }

  #takeOut(job: Job, interrupt: boolean): void {
    const { queue } = this.#parts;
    job.terms.attempts?.backoff?.cancel();
    if (!queue.remove(job)) {
      job.preventStart();
      if (interrupt) this.interrupt(job);
    }
    queue.backend.wake();
  }

  #tellWatchers(job: Job): void {
    for (const callback of this.#watchers.get(job) ?? []) queueMicrotask(() => job.afterLastWork(callback));
    this.#watchers.delete(job);
  }

  /** Apart from {@link done}, where the closure would cost every success an allocation. */
  #failed(job: Job, error: unknown): void {
    this.#parts.queue.finish(job);
    this.#steps.push(() => this.#complete(job, false, error));
  }

  #attemptFailed(job: Job, attempts: Attempts, error: unknown): void {
    const ranOnWorker = job.place === Place.Offered && job.startedAt > 0;
    this.#parts.queue.setAside(job);
    this.#steps.push(() => {
      const goesOn = !job.future.isDone() && (attempts.stopping !== undefined || attempts.goOnAfter(error));
      // `when` may have cancelled it.
      if (goesOn && !job.future.isDone()) this.#backOff(job, attempts, error);
      else job.future._complete(false, error);
      if (ranOnWorker) this.#afterExecute(job);
    });
  }

  /** Ends the attempt, and begins the next once nothing of it is running and the delay has passed. */
  #backOff(job: Job, attempts: Attempts, error: unknown): void {
    const { intake, registration } = this.#parts;
    const { startedAt, threadId, future } = job;
    job.endedAt ||= now();
    const dueAt = job.endedAt + attempts.delayMs;
    job.conclude(false);
    if (job.tracing) endTrace(job, 'failed', error);
    job.tracing = undefined;
    attempts.record({ queuedAt: job.queuedAt, startedAt, endedAt: job.endedAt, threadId, error });
    registration.probe.meters.recordRetry(job);
    const again = (): void => {
      try {
        intake.again(job, attempts);
      } catch (refusal) {
        future._complete(false, refusal);
      }
    };
    job.afterLastWork(() => {
      if (future.isDone()) return;
      job.reset();
      job.amend({ dueAt: Math.max(dueAt, now()) });
      attempts.backoff = new Alarm(dueAt - now(), again);
    });
  }

  #complete(job: Job, succeeded: boolean, result: unknown): void {
    job.future._complete(succeeded, result);
    if (job.startedAt > 0 && this.#parts.settings.hooks.afterExecute) this.#afterExecute(job);
  }

  #afterExecute({ task, future }: Job): void {
    const { afterExecute } = this.#parts.settings.hooks;
    guarded('afterExecute', () => afterExecute?.(task, future));
  }
}

function endTrace(job: Job, outcome: Outcome, result: unknown): void {
  guarded('Tracing', () => job.tracing?.end(job, outcome, result));
}
