import { onAbort } from '../support/abort.js';
import { Alarm } from '../support/alarm.js';
import { checkTimeout, show } from '../support/checks.js';
import { type CurrentTask, contexts } from '../tasks/task-context.js';
import { threadHost } from './host-line.js';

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
  const timeoutMs = checkTimeout('ms', ms);
  const context = contexts.getStore();
  return new Promise((resolve, reject) => {
    context?.throwIfInterrupted();
    const signal = context?.signal;
    const alarm = new Alarm(timeoutMs, () => {
      unsubscribe?.();
      resolve();
    });
    const unsubscribe =
      signal &&
      onAbort(signal, () => {
        alarm.cancel();
        reject(signal.reason);
      });
  });
}

/** The functions of `T` as a task calls them: each gives a promise. */
export type Host<T> = {
  readonly [Name in keyof T]: T[Name] extends (...args: infer A) => infer R
    ? (...args: A) => Promise<Awaited<R>>
    : never;
};

/** The functions of the pool's `expose` option, which run on the pool's own thread. An interrupt ends the wait for one. */
export function host<T extends object = Record<string, (...args: unknown[]) => unknown>>(): Host<T> {
  const call = (name: string, args: unknown[]): Promise<unknown> =>
    (contexts.getStore()?.host ?? threadHost.line)?.call(name, args) ??
    Promise.reject(new Error(`host().${name} was called outside a pool. Submit this task to one that exposes it.`));
  return new Proxy({} as Host<T>, {
    // With a `then`, it would be taken for a promise.
    get: (_, name) =>
      typeof name === 'string' && name !== 'then' ? (...args: unknown[]) => call(name, args) : undefined,
  });
}

/** Use as `return transfer(value, [buffer])` to move buffers and ports to the caller without a copy. */
export function transfer<T>(value: T, list: readonly object[]): T {
  if (!Array.isArray(list)) throw new TypeError(`The transfer list must be an array, but it is ${show(list)}.`);
  const context = contexts.getStore();
  if (context) context.transferList = list;
  return value;
}
