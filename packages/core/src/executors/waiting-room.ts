import { AsyncResource } from 'node:async_hooks';
import { abortedBy } from '../futures/abort.js';

/** Callers that wait for a condition, and go on in the order in which they came. */
export class WaitingRoom {
  readonly #waiters = new Set<() => boolean>();
  #isAdmitting = false;

  get size(): number {
    return this.#waiters.size;
  }

  /** Calls `attempt`, in the caller's async context, at each `admit` until it throws or gives something. */
  enter<T>(attempt: () => T | undefined, signal?: AbortSignal): Promise<T> {
    const { promise, resolve, reject } = deferred<T>();
    const leave = (): true => {
      signal?.removeEventListener('abort', onAbort);
      this.#waiters.delete(waiter);
      return true;
    };
    const waiter = AsyncResource.bind((): boolean => {
      try {
        if (signal?.aborted) throw abortedBy(signal);
        const answer = attempt();
        if (answer === undefined) return false;
        resolve(answer);
      } catch (error) {
        reject(error);
      }
      return leave();
    });
    // Those behind it may have been waiting only for their turn.
    const onAbort = (): void => {
      waiter();
      this.admit();
    };
    this.#waiters.add(waiter);
    signal?.addEventListener('abort', onAbort);
    if (signal?.aborted) waiter();
    this.admit();
    return promise;
  }

  admit(): void {
    if (this.#isAdmitting || this.#waiters.size === 0) return;
    this.#isAdmitting = true;
    for (const waiter of this.#waiters) if (!waiter()) break;
    this.#isAdmitting = false;
  }
}

/** `Promise.withResolvers`, which Node 20 lacks. */
function deferred<T>(): PromiseWithResolvers<T> {
  const parts = {} as PromiseWithResolvers<T>;
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}
