import type { Redis, RedisOptions } from 'ioredis';
import { RedisUnavailableError } from '../errors.js';
import type { Address } from './address.js';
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
  disconnectTimeout: 200,
  maxLoadingRetryTime: 200,
} as const;

export function createClient(address: Address, options: RedisOptions): Redis {
  return new (peers().ioredis.Redis)({ ...address.options, ...FIXED_OPTIONS, ...options });
}

/** The wait before the next try to connect, after `failures` in a row. */
export function retryDelayMs(failures: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
}

/** Whether Redis answered and turned the login down, which waiting will not mend. */
export function isLoginRefused(error: Error | undefined): boolean {
  return /^(NOAUTH|WRONGPASS|ERR DB index)\b/.test(error?.message ?? '');
}

/** `consequence` is a sentence about what the caller loses. */
export function unavailable(address: Address, cause: Error | undefined, consequence: string): RedisUnavailableError {
  // A host with several addresses fails with an AggregateError, which has a code and no message.
  const reason = cause?.message || (cause as NodeJS.ErrnoException | undefined)?.code || 'it does not answer';
  const remedy = isLoginRefused(cause)
    ? 'Check the user, the password and the database number.'
    : 'Check that it is running.';
  const message = `Cannot reach Redis at ${address.label}: ${reason.replace(/\.$/, '')}. ${consequence} ${remedy}`;
  return new RedisUnavailableError(message, { cause });
}

/** Runs commands in one round trip, and throws the first error. */
export async function batch(redis: Redis, commands: (string | number)[][]): Promise<unknown[]> {
  const replies = (await redis.pipeline(commands).exec()) ?? [];
  return replies.map(([error, reply]) => {
    if (error) throw error;
    return reply;
  });
}
