import { checkFunction } from '../support/checks.js';
import { acrossCopies } from '../support/copies.js';

/** A subtask. Join it, or `await` it in an async task; one that is never joined still runs. */
export interface Fork<T> extends PromiseLike<Awaited<T>> {
  /** The subtask's value, or throws its error. Runs it here if nobody has started it, and helps others meanwhile. */
  join(): T;
  /** Makes a join throw `CancellationError`. A subtask that has not started never runs. False if it had ended otherwise. */
  cancel(): boolean;
  /** Takes the subtask off the deque if nobody has started it, so that it runs only if it is joined. */
  tryUnfork(): boolean;
  isDone(): boolean;
}

type ForkFunction = <A extends unknown[], T>(fn: (...args: A) => T, ...args: A) => Fork<T>;

/** What a fork/join thread provides. It is filled in before any task module is loaded. */
export interface ForkJoinHost {
  fork?: ForkFunction;
  managedBlock?: <T>(block: () => T) => T;
}

export const forkJoinHost = acrossCopies<ForkJoinHost>('forkJoinHost', () => ({}));

function refuseFork(): never {
  throw new Error('fork() was called outside a ForkJoinPool. Submit this task to one: pool.invoke(tasks.name(...)).');
}

/**
 * Starts `fn(...args)` as a subtask that an idle thread may steal. `fn` must be an export of the submitted task's
 * module. Until the join, nothing but the subtask may write to its arguments, unless they are shared memory.
 */
export const fork: ForkFunction =
  forkJoinHost.fork ?? ((fn, ...args) => (forkJoinHost.fork ?? refuseFork)(fn, ...args));

/**
 * Forks `fn` once for each argument list, joins them all and gives their values in order. If one throws, the rest are
 * cancelled. For an async `fn` the values are promises: use `await Promise.all(invokeAll(...))`.
 */
export function invokeAll<A extends unknown[], T>(fn: (...args: A) => T, argumentLists: Iterable<Readonly<A>>): T[] {
  const forks: Fork<T>[] = [];
  try {
    for (const args of argumentLists) {
      if (!Array.isArray(args)) throw new TypeError('invokeAll takes a list of argument lists, such as [[1], [2]].');
      forks.push(fork(fn, ...(args as A)));
    }
    const values = new Array<T>(forks.length);
    // Youngest first, which leaves the oldest for thieves.
    for (let index = forks.length - 1; index >= 0; index--) values[index] = forks[index].join();
    return values;
  } catch (error) {
    for (const each of forks) each.cancel();
    throw error;
  }
}

/** Calls `block`, which waits rather than computes, and lets a fork/join pool add a spare thread meanwhile. */
export function managedBlock<T>(block: () => T): T {
  checkFunction('The argument of managedBlock', block);
  return forkJoinHost.managedBlock ? forkJoinHost.managedBlock(block) : block();
}
