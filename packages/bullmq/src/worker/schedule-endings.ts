// How a worker ends a cron schedule whose run it had.
import type { Job } from 'bullmq';
import type { Redis } from 'ioredis';
import { FAILED_EVENT, type Keys, MARK_SECONDS } from '../redis/layout.js';
import { peers } from '../redis/peers.js';
import {
  COMPLETE,
  completeIfOver,
  FAILED,
  removeSchedule,
  repeatStrategy,
  type ScheduleCall,
} from '../redis/schedules.js';
import type { JobFailure } from './job-failure.js';

/** Call it before Redis has the failure of a run. If that is final, it ends a schedule with `onFailure: 'stop'`. */
export async function stopIfFatal(redis: Redis, keys: Keys, run: Job, failure: JobFailure): Promise<void> {
  const { id, repeatJobKey, data, attemptsMade, opts } = run;
  const isRetried = failure.mayRetry && attemptsMade + 1 < (opts.attempts ?? 1);
  if (repeatJobKey === undefined || (data as ScheduleCall | null)?.onFailure !== 'stop' || isRetried) return;
  await stopSchedule(redis, keys, repeatJobKey, FAILED + failure.message);
  await redis.xadd(keys.bull('events'), '*', 'event', FAILED_EVENT, 'jobId', `${id}`, 'failedReason', failure.message);
}

/** Removes the schedule, and leaves `mark`: by default that of a run that called `stopRepeating()`. */
export async function stopSchedule(redis: Redis, keys: Keys, id: string, mark: string = COMPLETE): Promise<void> {
  const options = { connection: redis, prefix: keys.prefix, skipMetasUpdate: true, skipVersionCheck: true };
  // The client's errors are handled where it is made.
  const queue = new (peers().bullmq.Queue)(keys.queue, options).on('error', () => {});
  try {
    await redis.set(keys.ended(id), mark, 'EX', MARK_SECONDS);
    await removeSchedule({ redis, queue }, id);
  } finally {
    await queue.close();
  }
}

/** Call it once Redis has the ending of a run. */
export async function completeIfLast(redis: Redis, keys: Keys, id: string, { opts }: Job): Promise<void> {
  const { repeat } = opts as { repeat?: { pattern?: string; tz?: string } };
  if (repeat?.pattern && repeatStrategy(Date.now(), repeat) === undefined) await completeIfOver(redis, keys, id);
}
