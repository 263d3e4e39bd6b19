// Turns submissions into jobs. Nothing here changes the executor, so a refusal leaves no trace.
import { createHash } from 'node:crypto';
import { Future, ScheduledFuture, type Task } from '@forkline/core';
import { checkOnFailure } from '@forkline/core/backend';
import type { JobsOptions } from 'bullmq';
import { writeCall } from '../envelope/envelope.js';
import { checkKeyPart, toJobPriority } from '../redis/layout.js';
import type { ScheduleCall } from '../redis/schedules.js';
import { CronSeries } from './cron-series.js';
import type { DistributedCronOptions, DistributedSubmitOptions } from './options.js';
import { RemoteJob } from './remote-job.js';
import { noTimesLeft } from './schedule-store.js';
import type { Submitter } from './submitter.js';
import { processTimeZone, reportedTimeZone } from './time-zone.js';

/** Gives a future the id of its job, by which any process can find it. */
export function identify<F extends Future<unknown>>(future: F, id: string): F {
  return Object.defineProperty(future, 'id', { value: id });
}

/** The future of a task that is due at `epochMs`. */
export function scheduledFuture(epochMs: number): ScheduledFuture<unknown> {
  const future = new ScheduledFuture({ onWallClock: true, at: epochMs });
  future._listen(() => {
    if (!future.isCancelled()) future._runs ||= 1;
  });
  return future;
}

function jobOptions(
  { settings }: Submitter,
  { priority = 0, retry = settings.retry }: DistributedSubmitOptions,
): JobsOptions {
  const { keep } = settings;
  const options: JobsOptions = { priority: toJobPriority(priority) };
  if (keep) Object.assign(options, { removeOnComplete: keep, removeOnFail: keep });
  if (retry) {
    options.attempts = retry.attempts;
    options.backoff = { type: retry.backoff ?? 'exponential', delay: retry.delayMs ?? 1000 };
  }
  return options;
}

export function immediateJob(
  submitter: Submitter,
  task: Task,
  options: DistributedSubmitOptions,
  future: Future<unknown> = new Future(),
): RemoteJob {
  const call = writeCall(task, options.timeoutMs);
  const stored = jobOptions(submitter, options);
  stored.jobId = submitter.nextId();
  return new RemoteJob(submitter, task, identify(future, stored.jobId), call, stored, 'queued');
}

export function delayedJob(
  submitter: Submitter,
  task: Task,
  options: DistributedSubmitOptions,
  delay: number,
): RemoteJob {
  const call = writeCall(task, options.timeoutMs);
  // BullMQ counts the delay from the timestamp, so the due time holds however late the job is sent.
  const stored = { ...jobOptions(submitter, options), jobId: submitter.nextId(), timestamp: Date.now(), delay };
  const future = identify(scheduledFuture(stored.timestamp + delay), stored.jobId);
  const job = new RemoteJob(submitter, task, future, call, stored, delay > 0 ? 'scheduled' : 'queued');
  job.dueAt = job.submittedAt + delay;
  return job;
}

export function cronJob(submitter: Submitter, task: Task, options: DistributedCronOptions, pattern: string): RemoteJob {
  const { timeZone = processTimeZone(), onFailure } = options;
  checkOnFailure(onFailure);
  const future = new ScheduledFuture({ onWallClock: true, at: 0 });
  const series = new CronSeries(future, pattern, timeZone);
  // One whose times have passed is let through, because Redis may still hold its last run.
  if (series.times(0) === undefined) throw noTimesLeft(pattern);
  const call: ScheduleCall = writeCall(task, options.timeoutMs);
  if (onFailure === 'stop') call.onFailure = onFailure;
  // The same schedule has the same id in every process, so restarts and replicas do not multiply it. Stored
  // schedules have ids made from the zone as Node reports it, even where that is no name.
  const zoneInId = options.timeZone ?? reportedTimeZone();
  const digest = createHash('sha256').update(JSON.stringify([task.name, call.args, pattern, zoneInId]));
  const id = options.id === undefined ? `cron-${digest.digest('hex').slice(0, 24)}` : checkKeyPart('id', options.id);
  const job = new RemoteJob(submitter, task, identify(future, id), call, jobOptions(submitter, options), 'scheduled');
  job.series = series;
  return job;
}
