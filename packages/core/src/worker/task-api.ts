import { Alarm } from '../support/alarm.js';
import { checkDuration, show } from '../support/checks.js';
import { type CurrentTask, contexts } from './task-context.js';

/** The task that is running this code, also after an `await`. Throws outside a task. */
export function currentTask(): CurrentTask {
  const context = contexts.getStore();
  if (context) return context;
  throw new Error(
    'currentTask() was called outside a task. Submit this function to an executor instead of calling it.',
  );
}

/** Resolves after `ms`, or rejects with `InterruptedError` as soon as the task is interrupted. */
export function sleep(ms: number): Promise<void> {
  checkDuration('ms', ms);
  const context = contexts.getStore();
  return new Promise((resolve, reject) => {
    context?.throwIfInterrupted();
    const signal = context?.signal;
    const onAbort = (): void => {
      alarm.cancel();
      reject(signal?.reason);
    };
    const alarm = new Alarm(ms, () => {
      signal?.removeEventListener('abort', onAbort);
      resolve();
    });
    signal?.addEventListener('abort', onAbort, { once: true });
  });
}

/** Use as `return transfer(value, [buffer])` to move buffers and ports to the caller without a copy. */
export function transfer<T>(value: T, list: readonly object[]): T {
  if (!Array.isArray(list)) throw new TypeError(`The transfer list must be an array, but it is ${show(list)}.`);
  const context = contexts.getStore();
  if (context) context.transferList = list;
  return value;
}
