import { isDeepStrictEqual } from 'node:util';
import { show } from '@forkline/core/support';
import type { Keys } from '../redis/layout.js';
import { runIdOf } from '../redis/schedules.js';
import type { CronSeries } from './cron-series.js';
import type { RemoteJob } from './remote-job.js';
import { readMakers, writeMakers } from './schedule-makers.js';
import type { Session } from './session.js';

const MOST_COLLISIONS = 100;

const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

/** Makes Redis hold the schedule, and know who made it. */
export async function storeSchedule(session: Session, keys: Keys, job: RemoteJob, series: CronSeries): Promise<void> {
  // An upsert clears them.
  const earlier = await readMakers(session.redis, keys, job.id);
  await upsert(session, keys, job, series);
  if (job.future._outcome !== 'failed')
    await writeMakers(session.redis, keys, job.id, [...earlier, ...series.makers], true);
}

/**
 * BullMQ's upsert deletes the pending run even if it is due, so a schedule that is there
 * already is left alone, and a due run of one that differs is owed by the new one.
 */
async function upsert(session: Session, keys: Keys, job: RemoteJob, series: CronSeries): Promise<void> {
  const { redis, queue } = session;
  const { id, task, call, options } = job;
  const stored = await queue.getJobScheduler(id);
  const pendingKey = stored?.next && keys.bull(runIdOf(id, stored.next));
  const [name, finishedOn] = pendingKey ? await redis.hmget(pendingKey, 'name', 'finishedOn') : [];
  const storedEpochMs = name && !finishedOn ? stored?.next : undefined;

  const repeat = { pattern: series.pattern, tz: series.timeZone };
  const template = { data: call, opts: options };
  const isSame = isDeepStrictEqual(
    asJson({ pattern: stored?.pattern, tz: stored?.tz, ...stored?.template }),
    asJson({ ...repeat, ...template }),
  );
  if (isSame && (storedEpochMs || !series.hasTimesLeft)) return series.expect(storedEpochMs);

  // A time that passed on the way to Redis is owed too.
  const owedEpochMs = Math.min(storedEpochMs ?? Infinity, series.pendingEpochMs ?? Infinity);
  let takenEpochMs = 0;
  session.firstRunAfter = (epochMs) => {
    const isLate = owedEpochMs <= epochMs && takenEpochMs === 0;
    series.expect(isLate ? epochMs : series.times(Math.max(epochMs, takenEpochMs)));
    return series.pendingEpochMs;
  };
  for (let collisions = 0; ; collisions++) {
    try {
      if (await queue.upsertJobScheduler(id, repeat, { name: task.name, ...template })) return;
      job.leave('failed', noTimesLeft(series.pattern));
      return job.future._unread?.reportNow();
    } catch (error) {
      // That time has had its run, from a worker whose clock is ahead of this one.
      if (collisions === MOST_COLLISIONS || !(error as Error).message.includes('job ID already exists')) throw error;
      takenEpochMs = series.pendingEpochMs as number;
    }
  }
}

export function noTimesLeft(pattern: string): RangeError {
  return new RangeError(`The cron expression ${show(pattern)} matches no time in the future.`);
}
