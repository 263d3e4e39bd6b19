// Stages run synchronously, as in the JDK, but from a loop: a chain of any length takes one level of the stack.
import { Fifo } from '../support/fifo.js';

/** Callbacks that complete futures whose callbacks do the same may nest this deep. Deeper ones join the running loop. */
const DEEPEST_NESTING = 100;

/** The steps that wait in the innermost loop. Undefined outside any, and inside a user's callback. */
let waiting: Fifo<() => void> | undefined;
let nesting = 0;

/** Runs `step` now, or after the current step if one is running. */
export function propagate(step: () => void): void {
  if (waiting) {
    waiting.push(step);
    return;
  }
  const steps = new Fifo<() => void>();
  waiting = steps;
  nesting++;
  try {
    for (let next: (() => void) | undefined = step; next; next = steps.shift()) next();
  } finally {
    waiting = undefined;
    nesting--;
  }
}

/** Calls user code from a step. What it completes propagates before `complete` returns, as it does anywhere else. */
export function callOut<T>(callback: () => T): T {
  if (nesting >= DEEPEST_NESTING) return callback();
  const suspended = waiting;
  waiting = undefined;
  try {
    return callback();
  } finally {
    waiting = suspended;
  }
}
