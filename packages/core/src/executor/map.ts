import { abortedBy } from '../futures/abort.js';
import type { MapOptions, SubmitOptions } from '../futures/executor-service.js';
import { cancelAll } from '../futures/future.js';
import { onAbort } from '../support/abort.js';
import { checkFunction, checkInteger, checkKeys, checkOptional, show } from '../support/checks.js';
import { overdueTurn } from '../support/pace.js';
import { checkTask, type Task } from '../tasks/task.js';
import type { AbstractExecutorService } from './abstract-executor-service.js';
import { type MapWindow, OrderedWindow, UnorderedWindow } from './map-window.js';

const DEFAULT_CONCURRENCY = 1024;
const KEYS = ['ordered', 'concurrency', 'timeoutMs', 'signal', 'priority', 'attributes', 'retry'];

type Items<I> = Iterable<I> | AsyncIterable<I>;

function isAsync<I>(items: Items<I>): items is AsyncIterable<I> {
  return typeof (items as AsyncIterable<I> | undefined)?.[Symbol.asyncIterator] === 'function';
}

/**
 * One run of `map`. Feeding never blocks reading: results flow while the source is slow or the queue is full. Every
 * submission descends from a call of the reader, so tasks get the reader's async context and span.
 */
class Mapping<I, T> {
  readonly #executor: AbstractExecutorService;
  readonly #toTask: (item: I, index: number) => Task<T>;
  readonly #concurrency: number;
  readonly #signal: AbortSignal | undefined;
  /** For each task. Without any, a task takes the executor's shortest path. */
  readonly #options: SubmitOptions | undefined;
  readonly #window: MapWindow<T>;
  readonly #ended = new AbortController();
  #source!: Iterator<I> | AsyncIterator<I>;
  #sourceIsAsync = false;
  /** Whether the source has neither ended nor thrown, and so must be closed. */
  #sourceIsOpen = true;
  #feeding = true;
  #waitingFor: 'item' | 'room' | 'turn' | undefined;
  #index = 0;
  /** Why feeding stopped early. It is thrown after the results of the items before it. */
  #failure: { error: unknown } | undefined;
  #wakeReader: (() => void) | undefined;

  constructor(executor: AbstractExecutorService, toTask: (item: I, index: number) => Task<T>, options: MapOptions) {
    this.#executor = executor;
    this.#toTask = toTask;
    const { ordered, concurrency, signal, ...forEachTask } = options;
    this.#concurrency = concurrency ?? DEFAULT_CONCURRENCY;
    this.#signal = signal;
    this.#options = Object.keys(forEachTask).length > 0 ? forEachTask : undefined;
    this.#window = new (ordered === false ? UnorderedWindow : OrderedWindow)<T>(() => this.#wake());
  }

  async *read(items: Items<I>): AsyncGenerator<T, void> {
    this.#sourceIsAsync = isAsync(items);
    this.#source = isAsync(items) ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
    const signal = this.#signal;
    const stopWatching = signal && onAbort(signal, () => this.#abort());
    try {
      if (!signal?.aborted) this.#feed();
      while (this.#feeding || this.#window.size > 0) {
        if (signal?.aborted) break;
        const future = this.#window.take();
        if (!future) {
          await new Promise<void>((resolve) => {
            this.#wakeReader = resolve;
          });
          continue;
        }
        if (future._outcome !== 'succeeded') throw future._takeError();
        this.#feed();
        const turn = overdueTurn();
        if (turn) await turn;
        yield future._result as T;
      }
      if (signal?.aborted) throw abortedBy(signal);
      if (this.#failure) throw this.#failure.error;
    } catch (error) {
      for (const future of this.#window.unread()) future._markRead();
      // As in a `for` loop, the first error wins over one from closing the source.
      await this.#end().catch(() => {});
      throw error;
    } finally {
      stopWatching?.();
      await this.#end();
    }
  }

  #feed(): void {
    while (this.#feeding && !this.#waitingFor && this.#window.size < this.#concurrency) {
      const turn = overdueTurn();
      if (turn) {
        void this.#awaitTurn(turn);
        return;
      }
      try {
        const step = this.#source.next();
        if (this.#sourceIsAsync) void this.#awaitItem(step);
        else this.#accept(step as IteratorResult<I>);
      } catch (error) {
        this.#sourceEnded({ error });
      }
    }
  }

  async #awaitTurn(turn: Promise<void>): Promise<void> {
    this.#waitingFor = 'turn';
    await turn;
    this.#waitingFor = undefined;
    this.#feed();
  }

  async #awaitItem(next: IteratorResult<I> | Promise<IteratorResult<I>>): Promise<void> {
    this.#waitingFor = 'item';
    try {
      const step = await next;
      this.#waitingFor = undefined;
      if (this.#feeding) this.#accept(step);
      this.#feed();
    } catch (error) {
      this.#sourceEnded({ error });
    }
  }

  #accept(step: IteratorResult<I>): void {
    if (step.done) {
      this.#sourceEnded(undefined);
      return;
    }
    try {
      const toTask = this.#toTask;
      const task = toTask(step.value, this.#index++);
      checkTask("The result of map's function", task);
      if (this.#executor._hasRoom()) this.#window.add(this.#executor.submit(task, this.#options));
      else void this.#awaitRoom(task);
    } catch (error) {
      this.#stopFeeding({ error });
    }
  }

  async #awaitRoom(task: Task<T>): Promise<void> {
    this.#waitingFor = 'room';
    try {
      const { future } = await this.#executor.put(task, { ...this.#options, signal: this.#ended.signal });
      this.#waitingFor = undefined;
      this.#window.add(future);
      this.#feed();
    } catch (error) {
      this.#stopFeeding({ error });
    }
  }

  #sourceEnded(failure: { error: unknown } | undefined): void {
    this.#sourceIsOpen = false;
    this.#stopFeeding(failure);
  }

  #stopFeeding(failure: { error: unknown } | undefined): void {
    this.#feeding = false;
    this.#failure = failure;
    this.#wake();
  }

  #wake(): void {
    this.#wakeReader?.();
    this.#wakeReader = undefined;
  }

  /** It does not wait for the reader, who may be busy with an earlier result. */
  #abort(): void {
    this.#cancel('the signal of its map was aborted');
    this.#wake();
  }

  #cancel(why: string): void {
    this.#feeding = false;
    if (this.#waitingFor === 'room') this.#ended.abort();
    cancelAll(this.#window.unread(), why);
  }

  async #end(): Promise<void> {
    this.#cancel('the loop over its map has ended');
    if (!this.#sourceIsOpen) return;
    this.#sourceIsOpen = false;
    const closing = Promise.resolve(this.#source.return?.());
    // An async generator answers `return` only after the pending `next`, which may be never.
    if (this.#waitingFor === 'item') closing.catch(() => {});
    else await closing;
  }
}

/** See `ExecutorService.map`. */
export function mapTasks<I, T>(
  executor: AbstractExecutorService,
  items: Items<I>,
  toTask: (item: I, index: number) => Task<T>,
  options: MapOptions,
): AsyncIterableIterator<T> {
  if (!isAsync(items) && typeof items?.[Symbol.iterator] !== 'function') {
    throw new TypeError(`The items of map must be iterable or async iterable, but they are ${show(items)}.`);
  }
  checkFunction("map's second argument", toTask);
  checkKeys('map', options, KEYS);
  const { ordered, concurrency, ...forEachTask } = options;
  checkOptional('ordered', ordered, 'boolean');
  if (concurrency !== undefined) checkInteger('concurrency', concurrency, 1);
  executor._checkOptions(forEachTask);
  return new Mapping(executor, toTask, options).read(items);
}
