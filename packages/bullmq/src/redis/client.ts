import type { Redis, RedisOptions } from 'ioredis';
import { peers } from './peers.js';

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1_000;

/** What Forkline relies on, whatever the user's options say. Protocol 2 has the same replies in every ioredis. */
const FIXED_OPTIONS = {
  protocol: 2,
  replyMapping: 'legacy',
  stringNumbers: false,
  maxRetriesPerRequest: null,
  enableOfflineQueue: true,
  enableAutoPipelining: false,
  commandTimeout: undefined,
  socketTimeout: undefined,
  failoverDetector: false,
  autoResubscribe: true,
  disconnectTimeout: 200,
  maxLoadingRetryTime: 200,
} as const;

/** Without a limit, one Sentinel that does not answer would keep the others from being asked. */
const SENTINEL_TIMEOUT_MS = 1_000;

export function createClient(given: RedisOptions, own: RedisOptions): Redis {
  const options = { sentinelCommandTimeout: SENTINEL_TIMEOUT_MS, ...given, ...FIXED_OPTIONS, ...own };
  // ioredis adds the Sentinels that it learns of to the list that it is given.
  return new (peers().ioredis.Redis)({ ...options, sentinels: options.sentinels?.slice() });
}

/** The wait before the next try to connect, after `failures` in a row. */
export function retryDelayMs(failures: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
}

/** Runs commands in one round trip, and throws the first error. */
export async function batch(redis: Redis, commands: (string | number)[][]): Promise<unknown[]> {
  const replies = (await redis.pipeline(commands).exec()) ?? [];
  return replies.map(([error, reply]) => {
    if (error) throw error;
    return reply;
  });
}
