// How shared memory names the thread that holds something. 0 means nobody.
import { threadId } from 'node:worker_threads';
import { now } from '../support/clock.js';
import { endingChecks, hasEnded } from '../transport/ended-threads.js';

export const NOBODY = 0;
export const THIS_THREAD: number = threadId + 1;

export function threadIdOf(owner: number): number {
  return owner - 1;
}

/** Once this is true it stays true, and the owner will write nothing more. */
export function isDead(owner: number): boolean {
  return owner !== NOBODY && hasEnded(threadIdOf(owner));
}

const CHECK_EVERY_MS = 10;
let checkedAt = 0;

/** A blocked thread gets no `exit` events from the threads that it started, so it has to look for itself. */
export function noticeDeaths(): void {
  if (endingChecks.size === 0 || now() < checkedAt + CHECK_EVERY_MS) return;
  checkedAt = now();
  for (const check of endingChecks) check();
}
