// What becomes of code that goes on waiting when its task has ended.
import { InterruptedError } from '../errors.js';
import { warn } from '../support/warn.js';
import type { TaskContext } from './task-context.js';

/** Enough for `finally` blocks to unwind. Beyond that it is a loop that tries again, and would spin for ever. */
const MOST_REFUSALS = 16;

const errors = new WeakSet<object>();
const refusals = new WeakMap<TaskContext, number>();
let isListening = false;
let hasWarned = false;

/** Such code seldom has a handler, and by now its thread runs other tasks, which must not die of that. */
function onUnhandledRejection(reason: unknown): void {
  if (errors.has(reason as object)) {
    if (!hasWarned) warn('Code that a task left behind was stopped', reason);
    hasWarned = true;
  } else if (process.listenerCount('unhandledRejection') === 1) {
    throw reason;
  }
}

/** The error for the use of `what` by code of `task`, which has ended. */
export function leftBehindError(task: TaskContext, what: string): InterruptedError {
  const error = new InterruptedError(
    `Task ${task.id} has ended, and with it its claim on ${what}. Await that before the task returns, or start ` +
      "what must outlive a task in the pool's setup.",
  );
  errors.add(error);
  if (!isListening) process.on('unhandledRejection', onUnhandledRejection);
  isListening = true;
  return error;
}

/** What an async wait gives that begins after its task has ended. */
export function refuseWait(task: TaskContext, what: string): Promise<never> {
  const count = (refusals.get(task) ?? 0) + 1;
  refusals.set(task, count);
  return count > MOST_REFUSALS ? new Promise(() => {}) : Promise.reject(leftBehindError(task, what));
}
