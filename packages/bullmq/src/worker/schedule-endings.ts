// How a worker ends a cron schedule whose run it had.
import type { Job } from 'bullmq';
import type { Redis } from 'ioredis';
import { type Keys, MARK_SECONDS } from '../redis/layout.js';
import { peers } from '../redis/peers.js';
import { COMPLETE, completeIfOver, removeSchedule, repeatStrategy } from '../redis/schedules.js';

/** The run has called `stopRepeating()`. */
export async function stopSchedule(redis: Redis, keys: Keys, id: string): Promise<void> {
  const options = { connection: redis, prefix: keys.prefix, skipMetasUpdate: true, skipVersionCheck: true };
  // The client's errors are handled where it is made.
  const queue = new (peers().bullmq.Queue)(keys.queue, options).on('error', () => {});
  try {
    await redis.set(keys.ended(id), COMPLETE, 'EX', MARK_SECONDS);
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
