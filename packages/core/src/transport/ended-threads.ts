// Which pool threads have ended: one bit for each `threadId`, which Node never reuses. Every thread inherits the same
// memory, so the taker of a lock can tell that its holder is gone without asking the main thread.
//
// A task may have a pool of its own. Node ends that pool's threads with the task's thread and tells nobody, so each is
// listed here under the pool thread above it for as long as it lives.
import { getEnvironmentData, setEnvironmentData, threadId as thisThread } from 'node:worker_threads';
import { acrossCopies } from '../support/copies.js';

const KEY = 'forkline.endedThreads';
const POOL_THREAD_KEY = 'forkline.poolThread';
/** Only the pages that are touched take memory. */
const MOST_THREAD_IDS = 2 ** 26;
/** The list comes after the bits. An entry is the id of a nested thread, or 0, and then that of the thread above it. */
const NESTED = { from: MOST_THREAD_IDS / 32, to: MOST_THREAD_IDS / 32 + 2 * 4096 };

let words: Int32Array | undefined;

/** Call before creating a thread, so that it inherits the record. */
export function openEndedThreads(): Int32Array {
  if (!words) {
    const buffer = (getEnvironmentData(KEY) ?? new SharedArrayBuffer(4 * NESTED.to)) as SharedArrayBuffer;
    setEnvironmentData(KEY, buffer);
    words = new Int32Array(buffer);
  }
  return words;
}

/** Whether this code runs on a pool's thread, or on one that a task has started. */
export function isBelowPool(): boolean {
  return getEnvironmentData(POOL_THREAD_KEY) !== undefined;
}

/** A pool's thread calls this before it runs any task. */
export function enrolPoolThread(): void {
  const above = getEnvironmentData(POOL_THREAD_KEY) as number | undefined;
  setEnvironmentData(POOL_THREAD_KEY, thisThread);
  if (above === undefined) return;
  const list = openEndedThreads();
  for (let entry = NESTED.from; entry < NESTED.to; entry += 2) {
    if (Atomics.compareExchange(list, entry, 0, thisThread) !== 0) continue;
    Atomics.store(list, entry + 1, above);
    return;
  }
}

/** Call only once the thread can run no more task code. Threads below it may still be running. */
export function markEnded(threadId: number): void {
  if (threadId < MOST_THREAD_IDS) Atomics.or(openEndedThreads(), threadId >> 5, 1 << threadId);
}

/** Call once the thread has exited, and so have all below it. */
export function markExited(threadId: number): void {
  const list = openEndedThreads();
  markEnded(threadId);
  for (let entry = NESTED.from; entry < NESTED.to; entry += 2) {
    const nested = list[entry];
    if (nested === threadId) {
      Atomics.store(list, entry + 1, 0);
      Atomics.store(list, entry, 0);
    } else if (nested !== 0 && Atomics.load(list, entry + 1) === threadId) {
      markExited(Atomics.load(list, entry));
    }
  }
}

/** For each thread that this one has started, a check that marks it if it has ended. They need no event loop. */
export const endingChecks = acrossCopies('endingChecks', () => new Set<() => void>());

/** False for the main thread, and for threads that are not a pool's. */
export function hasEnded(threadId: number): boolean {
  return threadId < MOST_THREAD_IDS && (Atomics.load(openEndedThreads(), threadId >> 5) & (1 << threadId)) !== 0;
}
