import type { Future, FutureDriver } from './future.js';

/** Calls `callback` once a future has settled and nothing runs its task any more, which may be at once. */
export type WhenStopped = (callback: () => void) => void;

/** Call it before `future` settles, which is when that lets go of its driver. */
export function watchStop(future: Future<unknown>): WhenStopped {
  let driver: FutureDriver | undefined;
  future._listen((last) => {
    driver = last;
  });
  return (callback) => future._listen(() => (driver?.whenStopped ? driver.whenStopped(callback) : callback()));
}
