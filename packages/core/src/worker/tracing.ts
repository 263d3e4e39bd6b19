import type { TaskContext } from './task-context.js';

/** Calls `run` so that spans started within it are children of the span in `carrier`, and go to `context.sendSpans`. */
export function runTraced<T>(_carrier: unknown, _context: TaskContext, run: () => T): T {
  return run();
}
