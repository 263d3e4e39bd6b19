import { BusyThreads } from '../../transport/busy-threads.js';
import { Notifier } from '../../transport/notifier.js';
import { Parking } from '../../transport/parking.js';
import { Slots } from '../../transport/slots.js';
import type { PoolSettings } from '../workers/settings.js';

const LEAST_SLOTS = 1024;
const MOST_SLOTS = 65_536;
/** A pool can be resized but its ring cannot, so the ring is sized for at least this many threads. */
const LEAST_THREADS_ALLOWED_FOR = 16;

/** The memory that all threads of a pool share. */
export interface PoolMemory {
  readonly slots: Slots;
  readonly parking: Parking;
  readonly busy: BusyThreads;
  readonly notifier: Notifier;
}

export function createPoolMemory({ maxThreads, tasksPerThread }: PoolSettings): PoolMemory {
  const wanted = 2 * Math.max(maxThreads, LEAST_THREADS_ALLOWED_FOR) * tasksPerThread;
  const capacity = Math.min(Math.max(2 ** Math.ceil(Math.log2(wanted)), LEAST_SLOTS), MOST_SLOTS);
  return { slots: Slots.create(capacity), parking: new Parking(), busy: new BusyThreads(), notifier: new Notifier() };
}
