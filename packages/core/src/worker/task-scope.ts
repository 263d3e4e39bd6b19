import { AsyncResource } from 'node:async_hooks';
import { contexts, type TaskContext } from '../tasks/task-context.js';

function enter<T>(context: TaskContext, run: () => T): T {
  contexts.enterWith(context);
  return run();
}

/** Calls `run` as `context`'s task, in an async scope of its own: a store that it enters never reaches another task. */
export function runAsTask<T>(context: TaskContext, run: () => T): T {
  return new AsyncResource('ForklineTask').runInAsyncScope(enter<T>, undefined, context, run);
}
