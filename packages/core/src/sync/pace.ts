// A loop of awaits that never have to wait runs on microtasks alone, and would keep timers and sockets from their turn.
import { setImmediate } from 'node:timers';
import { now } from '../support/clock.js';

const SLICE_MS = 4;
const CALLS_BETWEEN_CLOCK_READS = 16;
/** Making a promise is dear inside a task, where each one is told the task's context. */
const NOTHING = Promise.resolve(undefined);

let nextTurn: Promise<void> | undefined;
let startedAt = 0;
let calls = 0;
let isOverdue = false;

function awaitTurn(resolve: () => void): void {
  setImmediate(() => {
    nextTurn = undefined;
    isOverdue = false;
    resolve();
  });
}

/** A promise of `value`. It lets the event loop turn first, if such promises have held it up for a while. */
export function paced<T>(value: T): Promise<T> {
  if (!nextTurn) {
    startedAt = now();
    nextTurn = new Promise(awaitTurn);
  } else if (!isOverdue && ++calls % CALLS_BETWEEN_CLOCK_READS === 0) {
    isOverdue = now() - startedAt > SLICE_MS;
  }
  if (isOverdue) return nextTurn.then(() => value);
  return value === undefined ? (NOTHING as Promise<T>) : Promise.resolve(value);
}

/** Gives what `start` throws as a rejection, without the cost of an async function's own promise. */
export function promised<T>(start: () => Promise<T>): Promise<T> {
  try {
    return start();
  } catch (error) {
    return Promise.reject(error);
  }
}
