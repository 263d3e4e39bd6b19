import { threadId } from 'node:worker_threads';
import { Future } from '../../futures/future.js';
import { watchStop } from '../../futures/stopping.js';
import { isThenable } from '../../futures/thenable.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { runUnder } from '../../telemetry/spans/tracing.js';
import { lateError, timeoutError } from './interrupter.js';
import { type Job, Place } from './job.js';
import type { JobQueue } from './job-queue.js';

/** Has `run` do a rejected job's work on this thread. The job is counted, traced and timed like any other. */
export function runOutside(queue: JobQueue, job: Job, run: () => unknown): void {
  const { future, timeoutMs } = job;
  job.place = Place.Outside;
  job.startedAt = now();
  job.threadId = threadId;
  queue.outside.add(job);
  if (timeoutMs !== undefined) {
    job.ensureExtras().alarm = new Alarm(timeoutMs, () => future._settle('failed', timeoutError(job), true));
  }
  const complete = (succeeded: boolean) => (result: unknown) => {
    job.endedAt ||= now();
    const late = lateError(job);
    future._complete(succeeded && !late, late ?? result);
  };
  try {
    const result = runUnder(job.tracing, run);
    if (isThenable(result)) follow(job, result, result.then(complete(true), complete(false)));
    else complete(true)(result);
  } catch (error) {
    complete(false)(error);
  }
}

/** Work that goes on elsewhere is interrupted if the job settles first, where it can be, and the job stops when it does. */
function follow(job: Job, work: PromiseLike<unknown>, ended: PromiseLike<void>): void {
  job.ensureExtras().whenStoppedOutside = work instanceof Future ? watchStop(work) : (callback) => ended.then(callback);
  job.future._listen(() => job.future._outcome !== 'succeeded' && (work as Partial<Future<unknown>>).cancel?.(true));
}
