import { defineError } from '../errors.js';

/** The last holder of a lock died, or its task ended, without unlocking. What the lock guards may be half changed. */
export class AbandonedLockError extends Error {
  readonly code = 'ERR_FORKLINE_ABANDONED_LOCK';
}

/** An unlock by code that does not hold the lock, or a wait that could never end. */
export class IllegalMonitorStateError extends Error {
  readonly code = 'ERR_FORKLINE_ILLEGAL_MONITOR_STATE';
}

/** A value is too large for its collection, or the collection is full. Nothing was changed. */
export class CapacityError extends Error {
  readonly code = 'ERR_FORKLINE_CAPACITY';
}

/** An item was put into a closed queue, or was asked of one that is closed and empty. */
export class QueueClosedError extends Error {
  readonly code = 'ERR_FORKLINE_QUEUE_CLOSED';
}

/** A party of a barrier gave up or died, or the barrier was reset. */
export class BrokenBarrierError extends Error {
  readonly code = 'ERR_FORKLINE_BROKEN_BARRIER';
}

defineError('BrokenBarrierError', BrokenBarrierError);
defineError('AbandonedLockError', AbandonedLockError);
defineError('IllegalMonitorStateError', IllegalMonitorStateError);
defineError('CapacityError', CapacityError);
defineError('QueueClosedError', QueueClosedError);
