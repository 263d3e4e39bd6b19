import { checkInteger, checkKeys, show } from '../support/checks.js';
import { paced, promised } from '../support/pace.js';
import { WAIT_KEYS, type WaitOptions } from '../support/wait-limits.js';
import { wordsFor } from '../transport/codec/format.js';
import { QueueClosedError } from './errors.js';
import { HeapStore } from './heap-store.js';
import { Added, type QueueStore, QueueWord } from './queue-store.js';
import { RingStore } from './ring-store.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { Pause, Signal } from './signal.js';
import * as values from './values.js';
import { doneOrTimeout, orTimeout, Wait } from './wait.js';

export interface BlockingQueueOptions extends SharedOptions {
  /** How many items it holds. 1024 by default. */
  readonly capacity?: number | undefined;
  /** The most that one item may take once encoded. 4096 by default. */
  readonly maxValueBytes?: number | undefined;
  /** With `'priority'`, the item that was put with the highest `priority` leaves first. `'fifo'` by default. */
  readonly order?: 'fifo' | 'priority' | undefined;
}

/** How to put an item. A bare number in its place is `timeoutMs`. */
export interface PutOptions extends WaitOptions {
  /** For a priority queue: higher first, and equals in the order of arrival. 0 by default. */
  readonly priority?: number | undefined;
}

const PUT_KEYS = [...WAIT_KEYS, 'priority'];
/** What a taker gets from a queue that is closed and empty. */
const END = Symbol('end');
type Taken<T> = T | typeof END | undefined;

/** A bounded queue for any number of producers and consumers. Items are copied in and out, and each is taken once. */
export class BlockingQueue<T = unknown> extends SharedObject implements AsyncIterable<T> {
  readonly capacity: number;
  readonly maxValueBytes: number;
  readonly #words: Int32Array;
  readonly #title: string;
  readonly #itemLabel: string;
  readonly #roomLabel: string;
  readonly #store: QueueStore;
  readonly #items: Signal;
  readonly #room: Signal;

  /** A bare number is the `capacity`. */
  constructor(capacityOrOptions: number | BlockingQueueOptions = {}) {
    const options = typeof capacityOrOptions === 'number' ? { capacity: capacityOrOptions } : capacityOrOptions;
    checkOptions<BlockingQueueOptions>('BlockingQueue', options, 'capacity', 'maxValueBytes', 'order');
    const { capacity = values.DEFAULT_CAPACITY, maxValueBytes, order = 'fifo' } = options as BlockingQueueOptions;
    checkInteger('capacity', capacity, 1, values.MOST_CAPACITY);
    if (order !== 'fifo' && order !== 'priority') {
      throw new TypeError(`order must be 'fifo' or 'priority', but it is ${show(order)}.`);
    }
    const Store = order === 'fifo' ? RingStore : HeapStore;
    const valueBytes = values.checkValueBytes(maxValueBytes);
    const memory = new Memory('BlockingQueue', options, Store.words(capacity, values.cellWords(valueBytes)));
    super(memory);
    this.capacity = capacity;
    this.maxValueBytes = valueBytes;
    this.#words = memory.words;
    this.#title = memory.title;
    this.#itemLabel = `an item from ${memory.title}`;
    this.#roomLabel = `room in ${memory.title}`;
    this.#store = new Store(memory, capacity, values.cellWords(valueBytes));
    this.#items = new Signal(memory.words, QueueWord.ItemSignal, Pause.Long);
    this.#room = new Signal(memory.words, QueueWord.RoomSignal, Pause.Long);
  }

  size(): number {
    return this.#store.size();
  }

  isEmpty(): boolean {
    return this.size() === 0;
  }

  remainingCapacity(): number {
    return this.capacity - this.size();
  }

  /** Waits for room and adds `item`. Rejects with `TimeoutError` at the timeout, or with `QueueClosedError`. */
  put(item: T, options?: number | PutOptions): Promise<void> {
    return promised(() => this.#put(item, options, doneOrTimeout));
  }

  /** As {@link put}, but blocks the thread. */
  putSync(item: T, options?: number | PutOptions): void {
    const wait = Wait.of(this.#roomLabel, options, PUT_KEYS);
    orTimeout(this.#putSync(item, options, wait), wait);
  }

  /** Adds `item` if there is room now, or with a timeout if there is in time. Throws `QueueClosedError`. */
  offer(item: T, options?: { readonly priority: number; readonly timeoutMs?: never; readonly signal?: never }): boolean;
  offer(item: T, options: number | (PutOptions & ({ timeoutMs: number } | { signal: AbortSignal }))): Promise<boolean>;
  offer(item: T, options?: number | PutOptions): boolean | Promise<boolean> {
    const mayWait = typeof options === 'number' || options?.timeoutMs !== undefined || options?.signal !== undefined;
    if (mayWait) return promised(() => this.#put(item, options, Boolean));
    if (options !== undefined) checkKeys('offer', options, PUT_KEYS);
    return Boolean(this.#putSync(item, options, NO_WAIT));
  }

  /** As {@link offer}, but blocks the thread. */
  offerSync(item: T, options?: number | PutOptions): boolean {
    const timed =
      typeof options === 'number'
        ? options
        : { ...options, timeoutMs: options?.timeoutMs ?? (options?.signal ? Infinity : 0) };
    return Boolean(this.#putSync(item, options, Wait.of(this.#roomLabel, timed, PUT_KEYS)));
  }

  /** Waits for an item. Rejects with `TimeoutError` at the timeout, or `QueueClosedError` once closed and empty. */
  take(timeout?: number | WaitOptions): Promise<T> {
    return promised(() => this.#items.waitThen(Wait.of(this.#itemLabel, timeout), this.#tryTake, this.#orThrow));
  }

  /** As {@link take}, but blocks the thread. */
  takeSync(timeout?: number | WaitOptions): T {
    const wait = Wait.of(this.#itemLabel, timeout);
    return this.#orThrow(this.#items.block(wait, this.#tryTake), wait);
  }

  /** Takes an item if there is one now, or with a timeout if one comes in time. Otherwise gives `undefined`. */
  poll(): T | undefined;
  poll(timeout: number | WaitOptions): Promise<T | undefined>;
  poll(timeout?: number | WaitOptions): T | undefined | Promise<T | undefined> {
    if (timeout === undefined) return orNothing(this.#tryTake());
    return promised(() => this.#items.waitThen(Wait.of(this.#itemLabel, timeout), this.#tryTake, orNothing<T>));
  }

  /** As {@link poll}, but blocks the thread. */
  pollSync(timeout: number | WaitOptions = 0): T | undefined {
    return orNothing(this.#items.block(Wait.of(this.#itemLabel, timeout), this.#tryTake));
  }

  /** A copy of the item that would be taken next. */
  peek(): T | undefined {
    return values.valueOfCopy(this.#store.first(true));
  }

  /** Takes the items that are there now, up to `most`. If one cannot be read, the error's `drained` has those before it. */
  drain(most = Infinity): T[] {
    const items: T[] = [];
    const count = Math.min(checkInteger('most', most, 0), this.size());
    try {
      while (items.length < count) {
        const item = this.poll();
        if (item === undefined) break;
        items.push(item);
      }
    } catch (error) {
      throw Object.assign(error as Error, { drained: items });
    }
    return items;
  }

  /** Refuses further items, also those of waiting putters. What is in the queue can still be taken. */
  close(): void {
    this.#store.close();
    this.#items.wake();
    this.#room.wake();
  }

  isClosed(): boolean {
    return Atomics.load(this.#words, QueueWord.Closed) !== 0;
  }

  /** Takes items until the queue is closed and empty. Leaving the loop early does not close it. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const iterator: AsyncIterableIterator<T> = {
      next: () => promised(() => this.#items.waitThen(Wait.of(this.#itemLabel, undefined), this.#tryTake, toStep<T>)),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /** As `for await`, but blocks the thread. */
  *iterateSync(): Generator<T, void> {
    for (let item = this.pollSync(Infinity); item !== undefined; item = this.pollSync(Infinity)) yield item;
  }

  /** @internal */
  _state(): object {
    return { size: this.size(), capacity: this.capacity, closed: this.isClosed() };
  }

  #put<R>(
    item: T,
    options: number | PutOptions | undefined,
    finish: (isPut: true | undefined, wait: Wait) => R,
  ): Promise<R> {
    const wait = Wait.of(this.#roomLabel, options, PUT_KEYS);
    const priority = this.#priorityOf(options);
    const encoder = values.encodeValue(item, this.#title, this.maxValueBytes);
    const mayGoFirst = !wait.endedTask && !this.#room.hasWaiters(wait);
    if (mayGoFirst && this.#tryPut(encoder.region.words, wordsFor(encoder.length), priority)) {
      encoder.release();
      return paced(finish(true, wait));
    }
    const words = values.detach(encoder);
    return this.#room.waitThen(wait, () => this.#tryPut(words, words.length, priority), finish);
  }

  #putSync(item: T, options: number | PutOptions | undefined, wait: Wait): true | undefined {
    const priority = this.#priorityOf(options);
    const encoder = values.encodeValue(item, this.#title, this.maxValueBytes);
    try {
      return this.#room.block(wait, () => this.#tryPut(encoder.region.words, wordsFor(encoder.length), priority));
    } finally {
      encoder.release();
    }
  }

  #priorityOf(options: number | PutOptions | undefined): number {
    const priority = typeof options === 'object' ? options.priority : undefined;
    if (priority === undefined) return 0;
    if (typeof priority !== 'number' || Number.isNaN(priority)) {
      throw new TypeError(`priority must be a number, but it is ${show(priority)}.`);
    }
    if (this.#store instanceof HeapStore) return priority;
    throw new TypeError(`${this.#title} is first in, first out. To give a priority, make it with order: 'priority'.`);
  }

  #tryPut(source: Int32Array, count: number, priority: number): true | undefined {
    const added = this.#store.add(source, count, priority);
    if (added === Added.Closed) throw new QueueClosedError(`${this.#title} is closed, so it takes no more items.`);
    if (added === Added.Full) return undefined;
    this.#items.wake();
    return true;
  }

  readonly #tryTake = (): Taken<T> => {
    let copy = this.#store.first(false);
    if (!copy) {
      if (!this.isClosed()) return undefined;
      // The last item may have come in between the two looks.
      copy = this.#store.first(false);
      if (!copy) return END;
    }
    this.#room.wake();
    return values.valueOfCopy<T>(copy);
  };

  readonly #orThrow = (taken: Taken<T>, wait: Wait): T => {
    if (taken === END) throw new QueueClosedError(`${this.#title} is closed, and all its items have been taken.`);
    return orTimeout(taken, wait);
  };
}

const NO_WAIT = new Wait('', undefined, 0);

function orNothing<T>(taken: Taken<T>): T | undefined {
  return taken === END ? undefined : taken;
}

function toStep<T>(taken: Taken<T>): IteratorResult<T> {
  return taken === END ? { done: true, value: undefined } : { done: false, value: taken as T };
}

defineShared<BlockingQueueOptions>('BlockingQueue', (options) => new BlockingQueue(options));
