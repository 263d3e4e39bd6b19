import { peers } from './redis/peers.js';

export type { RetryOptions } from '@forkline/core';
export type {
  DistributedCronOptions,
  DistributedExecutorOptions,
  DistributedSubmitOptions,
  RetentionOptions,
  StoredSchedule,
} from './backend/options.js';
export { DistributedExecutor } from './distributed-executor.js';
export { RedisUnavailableError } from './errors.js';
export type { RedisConnection } from './redis/address.js';

// A missing peer fails the import, and not some later call.
peers();
