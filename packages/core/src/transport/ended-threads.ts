// Which pool threads have ended: one bit for each `threadId`, which Node never reuses. Every thread inherits the same
// memory, so the taker of a lock can tell that its holder is gone without asking the main thread.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { singleton } from '../support/singleton.js';

const KEY = 'forkline.obituaries';
/** Only the pages that are touched take memory. */
const MOST_THREAD_IDS = 2 ** 26;

let bits: Int32Array | undefined;

/** Call before creating a thread, so that it inherits the record. */
export function openEndedThreads(): Int32Array {
  if (!bits) {
    const buffer = (getEnvironmentData(KEY) ?? new SharedArrayBuffer(MOST_THREAD_IDS / 8)) as SharedArrayBuffer;
    setEnvironmentData(KEY, buffer);
    bits = new Int32Array(buffer);
  }
  return bits;
}

/** Call only once the thread can run no more task code. */
export function markEnded(threadId: number): void {
  if (threadId < MOST_THREAD_IDS) Atomics.or(openEndedThreads(), threadId >> 5, 1 << threadId);
}

/** For each thread that this one has started, a check that marks it if it has ended. They need no event loop. */
export const endingChecks = singleton('endingChecks', () => new Set<() => void>());

/** False for the main thread, and for threads that are not a pool's. */
export function hasEnded(threadId: number): boolean {
  return threadId < MOST_THREAD_IDS && (Atomics.load(openEndedThreads(), threadId >> 5) & (1 << threadId)) !== 0;
}
