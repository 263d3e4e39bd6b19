import './common.js';

export type { WaitOptions } from './support/wait-limits.js';
export { AtomicLong } from './sync/atomic-long.js';
export { BlockingQueue, type BlockingQueueOptions, type PutOptions } from './sync/blocking-queue.js';
export { ConcurrentMap, type ConcurrentMapOptions } from './sync/concurrent-map.js';
export type { Condition } from './sync/condition.js';
export { CopyOnWriteList, type CopyOnWriteOptions, CopyOnWriteSet } from './sync/copy-on-write.js';
export { CountDownLatch } from './sync/count-down-latch.js';
export { type BarrierWaitOptions, CyclicBarrier } from './sync/cyclic-barrier.js';
export {
  AbandonedLockError,
  BrokenBarrierError,
  CapacityError,
  IllegalMonitorStateError,
  QueueClosedError,
} from './sync/errors.js';
export { type Lock, Mutex } from './sync/lock.js';
export type { LockOptions } from './sync/lock-core.js';
export type { MapKey } from './sync/map-key.js';
export { ReadWriteLock } from './sync/read-write-lock.js';
export { Semaphore } from './sync/semaphore.js';
export type { SharedOptions } from './sync/shared-object.js';
export { StampedLock } from './sync/stamped-lock.js';
