import { CancellationError } from '../errors.js';
import type { Future } from '../futures/future.js';
import { Fifo } from '../support/fifo.js';
import { overdueTurn, paced } from '../support/pace.js';

/** The pool's end of a streamed task. It leads to the reader's end only while a read waits. */
export class StreamBuffer<T = unknown> {
  readonly items = new Fifo<T>();
  readonly readers = new Fifo<() => void>();
  readonly future: Future<unknown>;

  constructor(future: Future<unknown>) {
    this.future = future;
    future._listen(() => {
      while (this.readers.size > 0) this.readers.shift()?.();
    });
  }

  push(item: T): void {
    this.items.push(item);
    this.readers.shift()?.();
  }

  cancel(why: string): void {
    if (!this.future.isDone()) this.future._cancel(true, new CancellationError(`The stream was cancelled: ${why}.`));
  }
}

/** What a stream tells its pool. */
export interface StreamEvents {
  itemRead(): void;
  readerWaits(): void;
}

let dropped: FinalizationRegistry<StreamBuffer> | undefined;

/** The reader's end of a streamed task. Items that arrived before a failure are read before it is thrown. */
export class TaskStream<T> implements AsyncIterableIterator<T> {
  readonly #buffer: StreamBuffer<T>;
  readonly #events: StreamEvents;
  #isClosed = false;

  constructor(buffer: StreamBuffer<T>, events: StreamEvents) {
    this.#buffer = buffer;
    this.#events = events;
    dropped ??= new FinalizationRegistry(cancelDropped);
    dropped.register(this, buffer, buffer);
    // The stack of the future's error may lead back here, and the registry would then keep this stream for ever.
    buffer.future._listen(() => dropped?.unregister(buffer));
  }

  next(): Promise<IteratorResult<T>> {
    const result = this.#read();
    return overdueTurn() ? result.then(paced) : result;
  }

  #read(): Promise<IteratorResult<T>> {
    const { items, readers, future } = this.#buffer;
    return new Promise((resolve, reject) => {
      const read = (): void => {
        if (items.size > 0 && !this.#isClosed) {
          this.#events.itemRead();
          resolve({ done: false, value: items.shift() as T });
          return;
        }
        if (this.#isClosed || future._outcome === 'succeeded') resolve({ done: true, value: undefined });
        else reject(future._takeError());
        this.#isClosed = true;
      };
      if (items.size > 0 || future.isDone()) return read();
      readers.push(read);
      this.#events.readerWaits();
    });
  }

  /** Leaving the loop early interrupts the task. */
  async return(): Promise<IteratorResult<T>> {
    this.#isClosed = true;
    this.#buffer.future.cancel(true);
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

function cancelDropped(buffer: StreamBuffer): void {
  buffer.cancel('nobody can read it any more');
}
