import { appendFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { currentTask } from 'forkline/task';

export const square = (n) => BigInt(n) ** 2n;

export const slowSquare = (n, ms) => delay(ms, square(n));

export function refuse(n) {
  throw new RangeError(`refused ${n}`);
}

/** The id of a run has its schedule and its due time. */
export function noteRun(path) {
  appendFileSync(path, `${currentTask().id} ${Date.now()}\n`);
}
