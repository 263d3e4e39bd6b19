import type { Future } from '../../futures/future.js';
import { Fifo } from '../../support/fifo.js';
import { overdueTurn, paced } from '../../support/pace.js';

/** The reader's end of a streamed task. Items that arrived before a failure are read before it is thrown. */
export class TaskStream<T> implements AsyncIterableIterator<T> {
  readonly #future: Future<unknown>;
  readonly #onRead: () => void;
  readonly #items = new Fifo<T>();
  readonly #readers = new Fifo<() => void>();
  #isClosed = false;

  constructor(future: Future<unknown>, onRead: () => void) {
    this.#future = future;
    this.#onRead = onRead;
    future._listen(() => {
      while (this.#readers.size > 0) this.#readers.shift()?.();
    });
  }

  push(item: T): void {
    this.#items.push(item);
    this.#readers.shift()?.();
  }

  next(): Promise<IteratorResult<T>> {
    const result = this.#read();
    return overdueTurn() ? result.then(paced) : result;
  }

  #read(): Promise<IteratorResult<T>> {
    return new Promise((resolve, reject) => {
      const read = (): void => {
        if (this.#items.size > 0 && !this.#isClosed) {
          this.#onRead();
          resolve({ done: false, value: this.#items.shift() as T });
          return;
        }
        if (this.#isClosed || this.#future._outcome === 'succeeded') resolve({ done: true, value: undefined });
        else reject(this.#future._result);
        this.#isClosed = true;
      };
      if (this.#items.size > 0 || this.#future.isDone()) read();
      else this.#readers.push(read);
    });
  }

  /** Leaving the loop early interrupts the task. */
  async return(): Promise<IteratorResult<T>> {
    this.#isClosed = true;
    this.#future.cancel(true);
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
