// A loop of awaits that never have to wait runs on microtasks alone, and would keep timers and sockets from their turn.
import { setImmediate } from 'node:timers';
import { now } from './clock.js';

const SLICE_MS = 4;
/** The first calls of a slice each read the clock, as they may be far apart. Later ones read it this seldom. */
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

/** The event loop's next turn, if callers of this function have held it up for a while. */
export function overdueTurn(): Promise<void> | undefined {
  if (!nextTurn) {
    startedAt = now();
    calls = 0;
    nextTurn = new Promise(awaitTurn);
  } else if (!isOverdue && (++calls < CALLS_BETWEEN_CLOCK_READS || calls % CALLS_BETWEEN_CLOCK_READS === 0)) {
    isOverdue = now() - startedAt > SLICE_MS;
  }
  return isOverdue ? nextTurn : undefined;
}

/** A promise of `value`, which lets the event loop turn first if that is overdue. */
export function paced<T>(value: T): Promise<T> {
  const turn = overdueTurn();
  if (turn) return turn.then(() => value);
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
