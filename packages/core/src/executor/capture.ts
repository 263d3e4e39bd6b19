import { Task } from '../tasks/task.js';
import { copy } from '../transport/codec/parcel.js';

/** The task with a copy of its arguments as they are now, for one that is submitted later. */
export function capture<T>(task: Task<T>): Task<T> {
  return new Task<T>(task._function, copy(task.args, 'args'));
}
