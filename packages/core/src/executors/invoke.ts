import { TimeoutError } from '../errors.js';
import { executionError, type Future } from '../futures/future.js';
import { Alarm } from '../support/alarm.js';
import { checkDuration, checkKeys, show } from '../support/checks.js';
import { now } from '../support/clock.js';
import { checkTask, type Task } from '../tasks/task.js';
import type { ExecutorService, InvokeOptions } from './executor-service.js';

/** Checks the options of `method` and gives its timeout. */
export function timeoutOf(method: string, options: InvokeOptions): number {
  checkKeys(method, options, ['timeoutMs']);
  return options.timeoutMs === undefined ? Infinity : checkDuration('timeoutMs', options.timeoutMs);
}

/** Newest first, so that a thread freed by one interrupt cannot start a task that is about to be cancelled. */
export function cancelAll(futures: readonly Future<unknown>[]): void {
  for (let index = futures.length - 1; index >= 0; index--) futures[index].cancel(true);
}

/** Reads and checks the whole batch, so that a bad one starts nothing. */
function listOf<T>(method: string, tasks: Iterable<Task<T>>): Task<T>[] {
  if (typeof tasks?.[Symbol.iterator] !== 'function') {
    throw new TypeError(`${method} takes an array or other iterable of tasks, but got ${show(tasks)}.`);
  }
  const list = [...tasks];
  for (const task of list) checkTask(`Each task of ${method}`, task);
  return list;
}

/**
 * Submits the tasks and waits until one settles in a way that `decides`, all have settled, or the time is up.
 * However it ends, also by a refused submission, every future is done afterwards.
 */
async function runBatch<T>(
  executor: ExecutorService,
  tasks: readonly Task<T>[],
  timeoutMs: number,
  decides: (future: Future<T>) => boolean,
): Promise<{ futures: Future<T>[]; last: Future<T> | undefined; timedOut: boolean }> {
  const deadline = now() + timeoutMs;
  const futures: Future<T>[] = [];
  let unsettled = tasks.length;
  let last: Future<T> | undefined;
  let over = unsettled === 0;
  let wake: (() => void) | undefined;
  let alarm: Alarm | undefined;
  const count = (future: Future<T>): void => {
    if (over) return;
    last = future;
    over = --unsettled === 0 || decides(future);
    if (over) wake?.();
  };
  try {
    for (let index = 0; index < tasks.length && !over; index++) {
      const future = executor.submit(tasks[index]);
      futures.push(future);
      future._listen(() => count(future));
    }
    if (!over) {
      await new Promise<void>((resolve) => {
        wake = resolve;
        if (timeoutMs !== Infinity) alarm = new Alarm(deadline - now(), resolve);
      });
    }
    return { futures, last, timedOut: !over };
  } finally {
    alarm?.cancel();
    cancelAll(futures);
  }
}

/** See {@link ExecutorService.invokeAll}. */
export async function invokeAll<T>(
  executor: ExecutorService,
  tasks: Iterable<Task<T>>,
  timeoutMs: number,
): Promise<Future<T>[]> {
  return (await runBatch(executor, listOf('invokeAll', tasks), timeoutMs, () => false)).futures;
}

/** See {@link ExecutorService.invokeAny}. */
export async function invokeAny<T>(executor: ExecutorService, tasks: Iterable<Task<T>>, timeoutMs: number): Promise<T> {
  const list = listOf('invokeAny', tasks);
  if (list.length === 0) throw new RangeError('invokeAny needs at least one task, but the list is empty.');
  const { last, timedOut } = await runBatch(executor, list, timeoutMs, (future) => future._outcome === 'succeeded');
  if (timedOut) throw new TimeoutError(`No task of invokeAny succeeded within ${timeoutMs} ms.`);
  if (last?._outcome === 'succeeded') return last._result as T;
  throw executionError(last?._result);
}
