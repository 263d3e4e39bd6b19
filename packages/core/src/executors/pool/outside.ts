import { threadId } from 'node:worker_threads';
import { isThenable } from '../../futures/thenable.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { runUnder } from '../../telemetry/tracing.js';
import type { SubmitOptions } from '../executor-service.js';
import type { Engine } from './engine.js';
import { timeoutError } from './interrupter.js';
import { type Job, Place } from './job.js';

/** Has `run` do a rejected job's work on this thread. The job is counted, traced and timed like any other. */
export function runOutside(engine: Engine, job: Job, options: SubmitOptions | undefined, run: () => unknown): void {
  if (!engine.attach(job, options, undefined)) return;
  const { future, timeoutMs } = job;
  job.place = Place.Outside;
  job.startedAt = now();
  job.threadId = threadId;
  engine.outside.add(job);
  if (timeoutMs !== undefined) {
    job.more.alarm = new Alarm(timeoutMs, () => future._settle('failed', timeoutError(job), true));
  }
  const complete = (succeeded: boolean) => (result: unknown) => {
    job.endedAt ||= now();
    const late = engine.interrupter.lateError(job);
    future._complete(succeeded && !late, late ?? result);
  };
  try {
    const result = runUnder(job.tracing, run);
    if (isThenable(result)) result.then(complete(true), complete(false));
    else complete(true)(result);
  } catch (error) {
    complete(false)(error);
  }
}
