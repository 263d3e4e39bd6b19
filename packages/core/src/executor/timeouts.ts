import { TimeoutError } from '../errors.js';
import { Alarm } from '../support/alarm.js';
import { now } from '../support/clock.js';
import type { Job } from './job.js';

export function timeoutError(job: Job): TimeoutError {
  return new TimeoutError(`${job.title} ran for longer than its timeoutMs of ${job.timeoutMs} ms.`);
}

/** The error for a task that ended, but too late. The outcome must not depend on how busy the main thread was. */
export function lateError(job: Job): TimeoutError | undefined {
  const { timeoutMs } = job;
  const isLate = timeoutMs !== undefined && job.startedAt > 0 && job.endedAt - job.startedAt > timeoutMs;
  return isLate ? timeoutError(job) : undefined;
}

/** The timers of the running jobs that have a timeout. One also bounds a task that was cancelled and left to run. */
export class Timeouts {
  readonly #alarms = new Map<Job, Alarm>();

  start(job: Job, onTimeout: (error: TimeoutError) => void): void {
    if (job.interruptedAt !== undefined || job.stage() === 'ended') return;
    const alarm = new Alarm(job.startedAt + (job.timeoutMs ?? Infinity) - now(), () => {
      // A result that is waiting to be read is judged by its own run time.
      if (job.stage() !== 'ended') onTimeout(timeoutError(job));
    });
    this.#alarms.set(job, alarm.unref());
  }

  stop(job: Job): void {
    this.#alarms.get(job)?.cancel();
    this.#alarms.delete(job);
  }
}
