import type { TaskContext } from './task-context.js';

/** Calls `run` so that spans started within it are children of the span in `carrier`, and go to `context.sendSpans`. */
export function runTraced<T>(_carrier: unknown, _context: TaskContext, run: () => T): T {
  return run();
}

/** A carrier for `runTraced` whose parent is the span active here, or `undefined` when there is nothing to carry. */
export function carrierOfActiveSpan(): unknown {
  return undefined;
}

/** Runs `run` in a child of the active span, which ends when `run` returns or throws, or its promise settles. */
export function inSpan<T>(_name: string, _attributes: Record<string, string | number | boolean>, run: () => T): T {
  return run();
}
