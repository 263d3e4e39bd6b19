import { TimeoutError } from '../errors.js';
import type { ExecutorService, InvokeOptions } from '../futures/executor-service.js';
import { cancelAll, executionError, Future } from '../futures/future.js';
import { Batch } from '../futures/unread.js';
import { checkKeys, show } from '../support/checks.js';
import { now } from '../support/clock.js';
import { paced } from '../support/pace.js';
import { limitsOf, WAIT_KEYS, type WaitLimits } from '../support/wait-limits.js';
import { WaitQueue } from '../support/wait-queue.js';
import { checkTask, type Task } from '../tasks/task.js';

/** Checks the options of `method`. */
export function batchLimits(method: string, options: InvokeOptions): WaitLimits {
  checkKeys(method, options, WAIT_KEYS);
  return limitsOf(method, options);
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
 * Submits the tasks and waits until one settles in a way that `decides`, all have settled, or a limit is reached.
 * However it ends, also by a refused submission, every future is done afterwards.
 *
 * It does not yield while it submits: the caller may change the arguments, or shut down, as soon as it returns.
 */
async function runBatch<T>(
  executor: ExecutorService,
  tasks: readonly Task<T>[],
  { timeoutMs, signal }: WaitLimits,
  decides: (future: Future<T>) => boolean,
  batch: Batch,
): Promise<{ futures: Future<T>[]; last: Future<T> | undefined; timedOut: boolean }> {
  const deadline = now() + timeoutMs;
  const futures: Future<T>[] = [];
  const caller = new WaitQueue();
  let unsettled = tasks.length;
  let last: Future<T> | undefined;
  let over = unsettled === 0;
  let why = 'its batch has ended';
  const count = (future: Future<T>): void => {
    future._unread?.joinBatch(batch);
    if (over) return;
    last = future;
    over = --unsettled === 0 || decides(future);
    if (over) caller.admit();
  };
  try {
    for (const task of tasks) {
      if (over || signal?.aborted || (deadline < Infinity && now() >= deadline)) break;
      const future = executor.submit(task);
      futures.push(future);
      future._listen(() => count(future));
    }
    const timedOut = !(await caller.wait(() => over || undefined, { timeoutMs: deadline - now(), signal }));
    if (timedOut) why = `its batch took more than ${timeoutMs} ms`;
    while (futures.length < tasks.length) futures.push(new Future());
    return paced({ futures, last, timedOut });
  } catch (error) {
    batch.isGiven = true;
    throw error;
  } finally {
    cancelAll(futures, why);
  }
}

/** See {@link ExecutorService.invokeAll}. */
export async function invokeAll<T>(
  executor: ExecutorService,
  tasks: Iterable<Task<T>>,
  limits: WaitLimits,
): Promise<Future<T>[]> {
  return (await runBatch(executor, listOf('invokeAll', tasks), limits, () => false, new Batch())).futures;
}

/** See {@link ExecutorService.invokeAny}. */
export async function invokeAny<T>(
  executor: ExecutorService,
  tasks: Iterable<Task<T>>,
  limits: WaitLimits,
): Promise<T> {
  const list = listOf('invokeAny', tasks);
  if (list.length === 0) throw new RangeError('invokeAny needs at least one task, but the list is empty.');
  // Failures are expected here, and the outcome speaks for them all.
  const batch: Batch = { isGiven: true };
  const { last, timedOut } = await runBatch(executor, list, limits, ({ _outcome }) => _outcome === 'succeeded', batch);
  if (timedOut) throw new TimeoutError(`No task of invokeAny succeeded within ${limits.timeoutMs} ms.`);
  if (last?._outcome === 'succeeded') return last._result as T;
  throw executionError(last?._result);
}
