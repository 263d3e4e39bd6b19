import { type Linked, LinkedList } from './linked-list.js';
import { type WaitLimits, watchLimits } from './wait-limits.js';

/** Tries to take what is waited for, without waiting. Gives `undefined` if it is not there yet. */
export type Attempt<T> = () => T | undefined;

/** One caller in a {@link WaitQueue}. */
export interface Waiter<T> extends Linked<Waiter<unknown>> {
  /** What the attempt gave or threw, or `undefined` at the timeout. Rejects with the reason of a signal that aborts. */
  readonly result: Promise<T | undefined>;
  /** Makes the attempt, and returns whether the wait is over. */
  look(): boolean;
  /** Ends the wait with `error`. */
  fail(error: unknown): void;
}

/** Callers that await a condition, and go on in the order in which they came. Each comes and goes in constant time. */
export class WaitQueue {
  readonly #waiters = new LinkedList<Waiter<unknown>>();
  #isAdmitting = false;

  get size(): number {
    return this.#waiters.size;
  }

  /**
   * Adds a waiter, whose attempt is made at each {@link admit} that finds it first, and once more at its timeout.
   * `onLeave` is called however the wait ends, and never before this returns. The signal must not have aborted.
   */
  add<T>(attempt: Attempt<T>, limits: WaitLimits, onLeave?: () => void): Waiter<T> {
    let resolve!: (value: T | undefined) => void;
    let reject!: (error: unknown) => void;
    let hasLeft = false;
    const leave = (): true => {
      // An attempt may run code that aborts the signal, and so end this same wait.
      if (hasLeft) return true;
      hasLeft = true;
      stopWatching();
      const wasFirst = this.#waiters.first === waiter;
      this.#waiters.remove(waiter);
      onLeave?.();
      // Those behind it may have been waiting only for their turn.
      if (wasFirst) this.admit();
      return true;
    };
    const look = (isLast = false): boolean => {
      try {
        if (limits.signal?.aborted) throw limits.signal.reason;
        const value = attempt();
        if (value === undefined && !isLast) return hasLeft;
        resolve(value);
      } catch (error) {
        reject(error);
      }
      return leave();
    };
    const waiter: Waiter<T> = {
      previous: undefined,
      next: undefined,
      result: new Promise((onValue, onError) => {
        resolve = onValue;
        reject = onError;
      }),
      look,
      fail(error) {
        reject(error);
        leave();
      },
    };
    const stopWatching = watchLimits(limits, () => look(true));
    this.#waiters.push(waiter);
    return waiter;
  }

  /** Adds a waiter and lets it look at once if it is the first. See {@link Waiter.result}. */
  wait<T>(attempt: Attempt<T>, limits: WaitLimits): Promise<T | undefined> {
    if (limits.signal?.aborted) return Promise.reject(limits.signal.reason);
    const { result } = this.add(attempt, limits);
    this.admit();
    return result;
  }

  /** Lets waiters look, from the first, until one has to go on waiting. */
  admit(): void {
    if (this.#isAdmitting) return;
    this.#isAdmitting = true;
    while (this.#waiters.first?.look());
    this.#isAdmitting = false;
  }
}
