import type { Future } from '../futures/future.js';
import { isThenable } from '../futures/thenable.js';
import type { Task } from '../tasks/task.js';
import { type HostCaller, TaskContext } from '../tasks/task-context.js';
import { copy } from '../transport/codec/parcel.js';
import { exportOf, loadModule, type ModuleFunctions, tryLoadModuleNow } from './loader.js';
import { runAsTask } from './task-scope.js';

/** A task on the thread that holds its future. */
class InlineContext extends TaskContext {
  readonly #future: Future<unknown>;

  constructor(future: Future<unknown>) {
    super();
    this.#future = future;
    future._listen(() => this.isInterrupted());
  }

  get id(): string {
    return this.#future.id;
  }

  report(value: unknown): void {
    this.#future._report(copy(value, 'report'));
  }

  protected interruptRequested(): boolean {
    return this.#future._interrupted === true;
  }
}

/**
 * Runs a task on this thread, on a copy of its arguments. Returns its value, or throws; or returns a promise, if the
 * task is async or its module cannot be loaded without waiting.
 */
export function runInline<T>(
  task: Task<T>,
  future: Future<T>,
  args = copy(task.args, 'args'),
  host?: HostCaller,
): T | Promise<T> {
  const run = (functions: ModuleFunctions): T | Promise<T> => {
    const context = new InlineContext(future);
    context.host = host;
    const succeed = (value: unknown): T => {
      context.end(true);
      return value as T;
    };
    const fail = (error: unknown): never => {
      context.end(false);
      throw error;
    };
    try {
      const result = runAsTask(context, () => exportOf(functions, task._function)(...args));
      return isThenable(result) ? Promise.resolve(result).then(succeed, fail) : succeed(result);
    } catch (error) {
      return fail(error);
    }
  };
  const functions = tryLoadModuleNow(task._function.path);
  return functions ? run(functions) : loadModule(task._function.path).then(run);
}
