import type { Task } from '../tasks/task.js';
import type { ExecutorService } from './executor-service.js';
import type { Future } from './future.js';

/** The two ways in which a future runs a task by itself. */
export interface Runners {
  /** The executor of those who name none. */
  commonPool(): ExecutorService;
  /** Runs a task on this thread, on behalf of `future`. */
  runInline<T>(task: Task<T>, future: Future<T>): T | Promise<T>;
}

/** Both come from layers above this one, so core's entry supplies them. */
export const runners = {} as Runners;

export function supplyRunners(given: Runners): void {
  Object.assign(runners, given);
}
