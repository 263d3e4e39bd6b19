// What submitters and workers both know of a cron schedule, which is a BullMQ job scheduler. The scheduler's score is the
// time of its pending run, a job named after that time. The worker that takes that job adds the next.
import { cronTimes } from '@forkline/core/support';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Call } from '../envelope/envelope.js';
import { type Keys, MARK_SECONDS } from './layout.js';

/** The `data` of a schedule's template, and so of its runs. */
export interface ScheduleCall extends Call {
  /** Set if a failed run ends the schedule. */
  onFailure?: 'stop';
}

/** In the mark of a schedule that has had its last run. */
export const COMPLETE = 'complete';
/** In the mark of a schedule that a failed run has ended, before that run's `failedReason`. */
export const FAILED = 'failed:';

const RUN_ID = /^repeat:(.+):(\d+)$/;

const COMPLETE_IF_OVER = `
local pendingAt = redis.call('ZSCORE', KEYS[1], ARGV[1])
if not pendingAt then return end
local run = redis.call('HMGET', KEYS[2] .. ':' .. pendingAt, 'name', 'finishedOn')
if run[1] and not run[2] then return end
redis.call('ZREM', KEYS[1], ARGV[1])
redis.call('DEL', KEYS[2])
redis.call('SET', KEYS[3], ARGV[2], 'EX', ARGV[3])`;

export function runIdOf(scheduleId: string, epochMs: number): string {
  return `repeat:${scheduleId}:${epochMs}`;
}

/** The schedule that made a job, if one did, and the time for which it did. */
export function runOf(jobId: string): { scheduleId: string; dueEpochMs: number } | undefined {
  const match = RUN_ID.exec(jobId);
  return match ? { scheduleId: match[1], dueEpochMs: Number(match[2]) } : undefined;
}

/** Has BullMQ read cron expressions as the local scheduler does. */
export function repeatStrategy(
  epochMs: number,
  { pattern, tz }: { pattern?: string; tz?: string },
): number | undefined {
  return cronTimes(pattern as string, tz, true)(epochMs);
}

/**
 * Removes a schedule whose expression has no more times, unless its last run has yet to end. BullMQ would keep it for
 * ever.
 */
export async function completeIfOver(redis: Redis, keys: Keys, id: string): Promise<void> {
  const names = [keys.bull('repeat'), keys.bull(`repeat:${id}`), keys.ended(id)];
  await redis.eval(COMPLETE_IF_OVER, names.length, ...names, id, COMPLETE, MARK_SECONDS);
}

/** Removes the schedule, its pending run and the other `runs`, unless a worker holds them. BullMQ leaves one that is due. */
export async function removeSchedule(
  { redis, queue }: { redis: Redis; queue: Queue },
  id: string,
  runs: string[] = [],
): Promise<void> {
  const pendingEpochMs = await redis.zscore(queue.toKey('repeat'), id);
  await queue.removeJobScheduler(id);
  const pending = pendingEpochMs ? [runIdOf(id, Number(pendingEpochMs))] : [];
  await Promise.all([...runs, ...pending].map((runId) => queue.remove(runId)));
}
