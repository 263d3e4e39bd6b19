// Running a user's function while something is held.

import { isThenable } from '../futures/thenable.js';
import { paced } from '../support/pace.js';
import { scopes } from './activity.js';
import { orTimeout, type Wait } from './wait.js';

type Release = (wait: Wait) => void;

function endScope(wait: Wait, release: Release): void {
  scopes.remove(wait);
  release(wait);
}

/** Calls `fn` as soon as `taking` has succeeded, which may be at once, and `release` when `fn` has settled. */
export function whileHeld<T>(
  taking: true | undefined | Promise<true | undefined>,
  wait: Wait,
  fn: () => T,
  release: Release,
): Promise<Awaited<T>> {
  if (taking instanceof Promise) return taking.then((isTaken) => whileHeld(isTaken, wait, fn, release));
  orTimeout(taking, wait);
  scopes.push(wait);
  let isPending = false;
  try {
    const result = fn();
    if (!isThenable(result)) return paced(result as Awaited<T>);
    const settled = Promise.resolve(result)
      .finally(() => endScope(wait, release))
      .then(paced);
    isPending = true;
    return settled as Promise<Awaited<T>>;
  } finally {
    if (!isPending) endScope(wait, release);
  }
}

export function whileHeldSync<T>(taken: true | undefined, wait: Wait, fn: () => T, release: Release): T {
  orTimeout(taken, wait);
  scopes.push(wait);
  try {
    return refuseAsync(fn());
  } finally {
    endScope(wait, release);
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
