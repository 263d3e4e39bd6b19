// Makes the jobs of delayed tasks and schedules. Nothing here changes the executor, so a refusal leaves no trace.
import { createHash } from 'node:crypto';
import { ScheduledFuture, type Task } from '@forkline/core';
import { termsOf } from '@forkline/core/backend';
import { checkOnFailure } from '@forkline/core/support';
import { writeCall } from '../envelope/envelope.js';
import { checkKeyPart } from '../redis/layout.js';
import type { ScheduleCall } from '../redis/schedules.js';
import { CronSeries } from './cron-series.js';
import type { DistributedCronOptions, DistributedSubmitOptions } from './options.js';
import { type JobHome, RemoteJob } from './remote-job.js';
import { noTimesLeft } from './schedule-store.js';
import { processTimeZone, reportedTimeZone } from './time-zone.js';

/** The future of a task that is due at `epochMs`. */
export function scheduledFuture(epochMs: number): ScheduledFuture<unknown> {
  const future = new ScheduledFuture({ onWallClock: true, at: epochMs });
  future._listen(() => {
    if (!future.isCancelled()) future._runs ||= 1;
  });
  return future;
}

export function delayedJob(home: JobHome, task: Task, options: DistributedSubmitOptions, delay: number): RemoteJob {
  const call = writeCall(task, options.timeoutMs);
  // BullMQ counts the delay from the timestamp, so the due time holds however late the job is sent.
  const stored = { ...home.settings.jobOptions(options), jobId: home.nextId(), timestamp: Date.now(), delay };
  const job = new RemoteJob(home, task, scheduledFuture(stored.timestamp + delay), termsOf(options, undefined));
  job.amend({ dueAt: job.submittedAt + delay });
  return job.describe(stored.jobId, call, stored, delay > 0 ? 'scheduled' : 'queued');
}

export function cronJob(home: JobHome, task: Task, options: DistributedCronOptions, pattern: string): RemoteJob {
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
  const job = new RemoteJob(home, task, future, termsOf(options, undefined));
  job.series = series;
  return job.describe(id, call, home.settings.jobOptions(options), 'scheduled');
}
