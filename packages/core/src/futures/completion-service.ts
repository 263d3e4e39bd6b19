import type { ExecutorService, SubmitOptions, Submittable } from '../executors/executor-service.js';
import { Alarm } from '../support/alarm.js';
import { checkDuration, show } from '../support/checks.js';
import { Fifo } from '../support/fifo.js';
import { Heap, type HeapItem } from '../support/heap.js';
import { checkExecutor } from './dependent-future.js';
import type { Future } from './future.js';

/** A settled future and its outcome. A cancelled one is `rejected`, with its `CancellationError`. */
export type Completion<T> = { future: Future<T> } & PromiseSettledResult<T>;

/** Holds completions until they are taken, and decides their order. An array is one. */
export interface CompletionQueue<T> {
  push(completion: Completion<T>): unknown;
  /** Removes the next completion, or gives `undefined`. */
  shift(): Completion<T> | undefined;
}

interface Taker<T> extends HeapItem {
  readonly turn: number;
  readonly answer: (completion: Completion<T> | undefined) => void;
}

/** Submits tasks to an executor and hands them back as they finish, each to one taker. */
export class ExecutorCompletionService<T = unknown> implements AsyncIterable<Completion<T>> {
  readonly #executor: Pick<ExecutorService, 'submit'>;
  readonly #queue: CompletionQueue<T>;
  readonly #takers = new Heap<Taker<T>>((a, b) => a.turn < b.turn);
  /** The takers that are `for await` loops: they give up when nothing is left to finish. */
  readonly #loops = new Set<Taker<T>>();
  #turns = 0;
  #unsettled = 0;

  constructor(executor: Pick<ExecutorService, 'submit'>, queue: CompletionQueue<T> = new Fifo()) {
    checkExecutor(executor);
    if (typeof queue?.push !== 'function' || typeof queue.shift !== 'function') {
      throw new TypeError(`The queue must have push and shift methods, as an array has, but it is ${show(queue)}.`);
    }
    this.#executor = executor;
    this.#queue = queue;
  }

  /** Submits to the executor, and throws as it does. */
  submit<U extends T>(task: Submittable<U>, options?: SubmitOptions): Future<U> {
    const future = this.#executor.submit(task, options);
    this.#unsettled++;
    future._listen(() => this.#finished(future));
    return future;
  }

  /** Waits for the next completion, also that of a task not yet submitted. */
  take(): Promise<Completion<T>> {
    return this.#next(Infinity, false) as Promise<Completion<T>>;
  }

  /** The next completion, if there is one now. */
  poll(): Completion<T> | undefined;
  /** The next completion, or `undefined` if there is none within `timeoutMs`. */
  poll(timeoutMs: number): Promise<Completion<T> | undefined>;
  poll(timeoutMs?: number): Completion<T> | undefined | Promise<Completion<T> | undefined> {
    return timeoutMs === undefined ? this.#queue.shift() : this.#next(checkDuration('timeoutMs', timeoutMs), false);
  }

  /** Takes completions until all that was submitted is taken. Leaving early cancels nothing. */
  async *[Symbol.asyncIterator](): AsyncIterableIterator<Completion<T>> {
    for (let next = await this.#next(Infinity, true); next; next = await this.#next(Infinity, true)) yield next;
  }

  #next(timeoutMs: number, isLoop: boolean): Promise<Completion<T> | undefined> {
    const ready = this.#queue.shift();
    if (ready || (isLoop && this.#unsettled === 0)) return Promise.resolve(ready);
    return new Promise((resolve) => {
      const answer = (completion?: Completion<T>): void => {
        alarm?.cancel();
        this.#takers.remove(taker);
        this.#loops.delete(taker);
        resolve(completion);
      };
      const alarm = timeoutMs === Infinity ? undefined : new Alarm(timeoutMs, answer);
      const taker: Taker<T> = { heapIndex: -1, turn: this.#turns++, answer };
      this.#takers.add(taker);
      if (isLoop) this.#loops.add(taker);
    });
  }

  #finished(future: Future<T>): void {
    this.#unsettled--;
    try {
      this.#queue.push(
        future._outcome === 'succeeded'
          ? { future, status: 'fulfilled', value: future._result as T }
          : { future, status: 'rejected', reason: future._result },
      );
    } finally {
      const next = this.#takers.size > 0 ? this.#queue.shift() : undefined;
      if (next) this.#takers.peek()?.answer(next);
      if (this.#unsettled === 0) for (const loop of this.#loops) loop.answer(undefined);
    }
  }
}
