// Running a user's function while something is held.
import { isThenable } from '../futures/thenable.js';
import { paced } from '../support/pace.js';
import { orTimeout, type Wait } from './wait.js';

/** Calls `fn` as soon as `taking` has succeeded, which may be at once, and `release` when `fn` has settled. */
export function whileHeld<T>(
  taking: true | undefined | Promise<true | undefined>,
  wait: Wait,
  fn: () => T,
  release: () => void,
): Promise<Awaited<T>> {
  if (taking instanceof Promise) return taking.then((isTaken) => whileHeld(isTaken, wait, fn, release));
  orTimeout(taking, wait);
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
    return refuseAsync(fn());
  } finally {
    release();
  }
}

/** The rest of an async function would run after the release, with no protection. */
export function refuseAsync<T>(
  result: T,
  what = 'The function of a ...Sync method',
  advice = 'Use the method without Sync',
): T {
  if (isThenable(result)) throw new TypeError(`${what} returned a promise, which it cannot wait for. ${advice}.`);
  return result;
}
