import { peers } from './redis/peers.js';

export { DistributedExecutor } from './distributed-executor.js';
export { RedisUnavailableError } from './errors.js';
export type { RedisConnection } from './redis/address.js';
export type {
  DistributedCronOptions,
  DistributedExecutorOptions,
  DistributedSubmitOptions,
  RetentionOptions,
  RetryOptions,
  StoredSchedule,
} from './submitter/options.js';

// A missing peer fails the import, and not some later call.
peers();
