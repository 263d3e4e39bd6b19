import type { Future } from '../futures/future.js';
import { Fifo } from '../support/fifo.js';

/** The futures of a `map` that have been submitted and not yet read. It decides which is read next. */
export interface MapWindow<T> {
  readonly size: number;
  add(future: Future<T>): void;
  /** Removes the next future if it is done. If not, the window's `onReady` is called when it is. */
  take(): Future<T> | undefined;
  /** Those that have not been taken. Those that may still be running come oldest first. */
  unread(): Future<T>[];
}

/** Gives futures in the order they came. Only the oldest is listened to, and only while the reader waits for it. */
export class OrderedWindow<T> implements MapWindow<T> {
  readonly #futures = new Fifo<Future<T>>();
  readonly #onReady: () => void;

  constructor(onReady: () => void) {
    this.#onReady = onReady;
  }

  get size(): number {
    return this.#futures.size;
  }

  add(future: Future<T>): void {
    this.#futures.push(future);
    if (this.#futures.size === 1) future._listen(this.#onReady);
  }

  take(): Future<T> | undefined {
    const oldest = this.#futures.peek();
    if (oldest?._outcome) return this.#futures.shift();
    oldest?._listen(this.#onReady);
    return undefined;
  }

  unread(): Future<T>[] {
    return this.#futures.toArray();
  }
}

/** Gives futures as they settle. */
export class UnorderedWindow<T> implements MapWindow<T> {
  readonly #unsettled = new Set<Future<T>>();
  readonly #settled = new Fifo<Future<T>>();
  readonly #onReady: () => void;

  constructor(onReady: () => void) {
    this.#onReady = onReady;
  }

  get size(): number {
    return this.#unsettled.size + this.#settled.size;
  }

  add(future: Future<T>): void {
    this.#unsettled.add(future);
    future._listen(() => {
      this.#unsettled.delete(future);
      this.#settled.push(future);
      this.#onReady();
    });
  }

  take(): Future<T> | undefined {
    return this.#settled.shift();
  }

  unread(): Future<T>[] {
    return [...this.#settled.toArray(), ...this.#unsettled];
  }
}
