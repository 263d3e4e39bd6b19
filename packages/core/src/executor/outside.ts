import { threadId } from 'node:worker_threads';
import { Future } from '../futures/future.js';
import { type WhenStopped, watchStop } from '../futures/stopping.js';
import { isThenable } from '../futures/thenable.js';
import { Alarm } from '../support/alarm.js';
import { now } from '../support/clock.js';
import { runUnder } from '../telemetry/spans/tracing.js';
import { type Job, Place } from './job.js';
import type { JobQueue } from './job-queue.js';
import { lateError, timeoutError } from './timeouts.js';

/** For each job whose work went on after its call had returned. */
const stops = new WeakMap<Job, WhenStopped>();

/**
 * Has `run` do a rejected job's work on this thread. The job is counted, traced and timed like any other.
 * `onFailure` takes a failure of work that has ended.
 */
export function runOutside(queue: JobQueue, job: Job, run: () => unknown, onFailure: (error: unknown) => void): void {
  const { future, timeoutMs } = job;
  job.place = Place.Outside;
  job.startedAt = now();
  job.threadId = threadId;
  queue.outside.add(job);
  const timeout =
    timeoutMs === undefined ? undefined : new Alarm(timeoutMs, () => future._settle('failed', timeoutError(job), true));
  future._listen(() => timeout?.cancel());
  const complete = (succeeded: boolean) => (result: unknown) => {
    timeout?.cancel();
    // Another attempt may follow, in the back end.
    if (!future.isDone() && job.terms.attempts) stops.delete(job);
    job.endedAt ||= now();
    const late = lateError(job);
    if (succeeded && !late) future._complete(true, result);
    else onFailure(late ?? result);
  };
  try {
    const result = runUnder(job.tracing, run);
    if (isThenable(result)) follow(job, result, complete);
    else complete(true)(result);
  } catch (error) {
    complete(false)(error);
  }
}

/** If the job's work is outside the back end, has `callback` called once that has stopped, and returns true. */
export function whenStoppedOutside(job: Job, callback: () => void): boolean {
  stops.get(job)?.(callback);
  return stops.has(job);
}

/** Work that goes on elsewhere is interrupted if the job settles first, where it can be, and the job stops when it does. */
function follow(
  job: Job,
  work: PromiseLike<unknown>,
  complete: (succeeded: boolean) => (result: unknown) => void,
): void {
  const ended = work.then(complete(true), complete(false));
  stops.set(job, work instanceof Future ? watchStop(work) : (callback) => ended.then(callback));
  job.future._listen(() => job.future._outcome !== 'succeeded' && (work as Partial<Future<unknown>>).cancel?.(true));
}
