// Running a user's function while something is held.
import { isThenable } from '../futures/thenable.js';
import { paced } from './pace.js';

/** Calls `fn` as soon as `taking` has finished, which may be at once, and `release` when `fn` has settled. */
export function whileHeld<T>(taking: unknown, fn: () => T, release: () => void): Promise<Awaited<T>> {
  if (taking instanceof Promise) return taking.then(() => whileHeld(undefined, fn, release));
  let isPending = false;
  try {
    const result = fn();
    if (!isThenable(result)) return paced(result as Awaited<T>);
    const settled = Promise.resolve(result).finally(release).then(paced);
    isPending = true;
    return settled as Promise<Awaited<T>>;
  } finally {
    if (!isPending) release();
  }
}

export function whileHeldSync<T>(fn: () => T, release: () => void): T {
  try {
    return refuseAsync(fn(), 'The function of a ...Sync method', 'Use the method without Sync');
  } finally {
    release();
  }
}

/** The rest of an async function would run after the release, with no protection. */
export function refuseAsync<T>(result: T, what: string, advice: string): T {
  if (isThenable(result)) throw new TypeError(`${what} returned a promise, which it cannot wait for. ${advice}.`);
  return result;
}

/** Applies `next` now, or when `value` has resolved if it is a promise. */
export function andThen<T, R>(value: T | Promise<T>, next: (value: T) => R): R | Promise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}
