import type { Submittable } from '../futures/executor-service.js';
import type { Future } from '../futures/future.js';
import { show } from '../support/checks.js';
import { checkTask, isTask, type Task } from '../tasks/task.js';

/** The task in what was submitted. Throws if there is none. */
export function taskOf<T>(work: Submittable<T>): Task<T> {
  if (isTask(work)) return work;
  if (work?._task) return work._task;
  if (work?._serial !== undefined) {
    throw new TypeError('Only a FutureTask that wraps a Task can be submitted: a function cannot cross threads.');
  }
  checkTask('task', work);
  return work as Task<T>;
}

/** Throws unless an executor may take `future`. As in the JDK it takes a cancelled one, and must then skip it. */
export function checkUnclaimed(future: Future<unknown>): void {
  if (future?._serial === undefined) throw new TypeError(`newTaskFor must return a FutureTask, not ${show(future)}.`);
  if (future._driver !== undefined || (future._outcome !== undefined && future._outcome !== 'cancelled')) {
    throw new TypeError(`Future ${future.id} is already ${future.state}. A FutureTask runs once: make a new one.`);
  }
}
