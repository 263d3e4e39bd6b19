import type { Task } from '../tasks/task.js';
import type { ExecutorService } from './executor-service.js';
import type { Future } from './future.js';

/** What a future needs to run a task by itself. */
export interface Runners {
  /** The executor of those who name none. */
  commonPool(): ExecutorService;
  /** Runs a task on this thread, on behalf of `future`. */
  runInline<T>(task: Task<T>, future: Future<T>): T | Promise<T>;
  /** The task with a copy of its arguments as they are now. */
  capture<T>(task: Task<T>): Task<T>;
}

/** They come from layers above this one, so core's entry supplies them. */
export const runners = {} as Runners;

export function supplyRunners(given: Runners): void {
  Object.assign(runners, given);
}
