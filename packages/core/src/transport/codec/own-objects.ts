// Futures and executors belong to the thread that made them, and a copy of one is of no use.
import { Refusal } from './refusal.js';

const AWAIT_IT = 'Await it and pass its value, or submit the task from a stage such as thenApplyAsync()';

let hasWarned = false;

/** It goes by methods and not by class, as each bundle has its own copy of the classes. */
export function isFutureOrExecutor(object: object): boolean {
  return '_obtrude' in object || '_markTerminated' in object;
}

/** Refuses an executor, or a future that an executor has. Any other future is copied as plain data, with a warning. */
export function checkFutureOrExecutor(object: object): void {
  if (!('_obtrude' in object)) {
    throw new Refusal(object, 'which belongs to its thread. Let the task return, and submit more tasks from here');
  }
  if (Reflect.get(object, '_driver')) throw new Refusal(object, `which belongs to its thread. ${AWAIT_IT}`);
  if (hasWarned) return;
  hasWarned = true;
  const warning = `A future was sent to another thread, where it arrives as a plain object that never settles. ${AWAIT_IT}.`;
  process.emitWarning(warning, 'ForklineWarning');
}
