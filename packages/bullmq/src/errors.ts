import { defineError } from '@forkline/core/support';

/** Redis could not be reached for too long. `cause` is the last error of the connection. */
export class RedisUnavailableError extends Error {
  readonly code = 'ERR_FORKLINE_REDIS_UNAVAILABLE';
}

defineError('RedisUnavailableError', RedisUnavailableError);
