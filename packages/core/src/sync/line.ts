import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { Alarm } from '../support/alarm.js';
import type { Signal } from './signal.js';
import type { Wait } from './wait.js';

/** Tries to take what is waited for, without waiting. Gives `undefined` if it is not there yet. */
export type Attempt<T> = () => T | undefined;

/** The longest that any waiter sleeps. It bounds the delay in noticing a dead thread, or an interrupt while blocked. */
export const LOOK_EVERY_MS = 20;

interface Waiter {
  readonly wait: Wait;
  /** Makes the attempt, and returns whether the waiter has left the line. */
  look(): boolean;
  /** Leaves the line if the wait was interrupted or aborted, and returns whether it did. */
  check(): boolean;
}

/** This thread's async waiters on one signal, in order of arrival. They share one sleep and one timer. */
export class Line {
  readonly #signal: Signal;
  readonly #lanes = new Map<unknown, Set<Waiter>>();
  /** Runs while anybody waits, and so also keeps the process alive, which `Atomics.waitAsync` does not. */
  #ticker: NodeJS.Timeout | undefined;
  #isListening = false;

  constructor(signal: Signal) {
    this.#signal = signal;
  }

  has(lane: unknown): boolean {
    return this.#lanes.size > 0 && this.#lanes.has(lane);
  }

  join<T>(wait: Wait, attempt: Attempt<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      const signals = [wait.task?.signal, wait.signal];
      const leftMs = wait.remainingMs();
      let hasLeft = false;
      const step = (mayTake: boolean, isLast = false): boolean => {
        // Asking a task whether it is interrupted can fire its signal, which comes back here.
        if (hasLeft) return true;
        try {
          wait.throwIfStopped();
          const result = mayTake ? attempt() : undefined;
          if (result === undefined && !isLast) return false;
          resolve(result);
        } catch (error) {
          reject(error);
        }
        if (hasLeft) return true;
        hasLeft = true;
        alarm?.cancel();
        for (const signal of signals) signal?.removeEventListener('abort', waiter.check);
        this.#remove(waiter);
        return true;
      };
      const waiter: Waiter = { wait, look: () => step(true), check: () => step(false) };
      const alarm = leftMs === Infinity ? undefined : new Alarm(leftMs, () => step(true, true));
      for (const signal of signals) signal?.addEventListener('abort', waiter.check);
      this.#add(waiter);
    });
  }

  #add(waiter: Waiter): void {
    const { wait } = waiter;
    const lane = this.#lanes.get(wait.lane) ?? new Set();
    this.#lanes.set(wait.lane, lane.add(waiter));
    wait.begin();
    this.#ticker ??= setInterval(this.#tick, LOOK_EVERY_MS);
    if (lane.size > 1) return;
    const word = this.#signal.arm();
    if (!waiter.look()) this.#listen(word);
  }

  #remove(waiter: Waiter): void {
    const { wait } = waiter;
    const lane = this.#lanes.get(wait.lane);
    if (lane?.delete(waiter) && lane.size === 0) this.#lanes.delete(wait.lane);
    wait.end();
    if (this.#lanes.size > 0) return;
    clearInterval(this.#ticker);
    this.#ticker = undefined;
    // A sleep that nobody ends would keep the memory for ever.
    if (this.#isListening) this.#signal.notify();
  }

  #listen(word: number): void {
    if (this.#isListening || this.#lanes.size === 0) return;
    this.#isListening = true;
    const sleep = this.#signal.listen(word);
    if (sleep) void sleep.then(this.#woken);
    else setImmediate(this.#woken);
  }

  readonly #woken = (): void => {
    this.#isListening = false;
    this.#serve();
  };

  readonly #tick = (): void => {
    for (const lane of this.#lanes.values()) for (const waiter of lane) waiter.check();
    this.#serve();
  };

  #serve(): void {
    if (this.#lanes.size === 0) return;
    const word = this.#signal.arm();
    for (const lane of this.#lanes.values()) {
      for (const waiter of lane) if (!waiter.look()) break;
    }
    this.#listen(word);
  }
}
