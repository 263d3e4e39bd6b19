import { TimeoutError } from '../errors.js';
import { show } from '../support/checks.js';
import { Fifo } from '../support/fifo.js';
import { paced } from '../support/pace.js';
import { limitsOf, NO_LIMITS, type WaitLimits, type WaitOptions } from '../support/wait-limits.js';
import { type Waiter, WaitQueue } from '../support/wait-queue.js';
import { checkExecutor } from './dependent-future.js';
import type { ExecutorService, SubmitOptions, Submittable } from './executor-service.js';
import type { Future } from './future.js';

/** A settled future and its outcome. A cancelled one is `rejected`, with its `CancellationError`. */
export type Completion<T> = { future: Future<T> } & PromiseSettledResult<T>;

/** Holds completions until they are taken, and decides their order. An array is one. */
export interface CompletionQueue<T> {
  push(completion: Completion<T>): unknown;
  /** Removes the next completion, or gives `undefined`. */
  shift(): Completion<T> | undefined;
}

/** Submits tasks to an executor and hands them back as they finish, each to one taker. */
export class ExecutorCompletionService<T = unknown> implements AsyncIterable<Completion<T>> {
  readonly #executor: Pick<ExecutorService, 'submit'> & Partial<Pick<ExecutorService, 'put'>>;
  readonly #queue: CompletionQueue<T>;
  readonly #takers = new WaitQueue();
  /** The takers that are `for await` loops: they give up when nothing is left to finish. */
  readonly #loops = new Set<Waiter<unknown>>();
  /** Tasks that have not settled, those that wait in `put` included. */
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

  /** As `submit`, but waits for room as the executor's `put` does. */
  put<U extends T>(task: Submittable<U>, options?: SubmitOptions): Promise<{ future: Future<U> }> {
    if (!this.#executor.put) throw new TypeError('The executor of this service has no put method. Use submit.');
    const admitted = this.#executor.put(task, options);
    this.#unsettled++;
    return admitted.then(
      ({ future }) => {
        future._listen(() => this.#finished(future));
        return { future };
      },
      (error) => {
        this.#countOut();
        throw error;
      },
    );
  }

  /** Waits for the next completion, also that of a task not yet submitted. Rejects with `TimeoutError` at the timeout. */
  take(timeout?: number | WaitOptions): Promise<Completion<T>> {
    const limits = limitsOf('take', timeout);
    return this.#next(limits).then((completion) => {
      if (completion) return completion;
      throw new TimeoutError(`No task completed within a wait of ${limits.timeoutMs} ms.`);
    });
  }

  /** The next completion, if there is one now. */
  poll(): Completion<T> | undefined;
  /** The next completion, or `undefined` at the timeout. */
  poll(timeout: number | WaitOptions): Promise<Completion<T> | undefined>;
  poll(timeout?: number | WaitOptions): Completion<T> | undefined | Promise<Completion<T> | undefined> {
    return timeout === undefined ? this.#shift() : this.#next(limitsOf('poll', timeout));
  }

  /** Takes completions until all that was submitted is taken. Leaving early cancels nothing. */
  async *[Symbol.asyncIterator](): AsyncIterableIterator<Completion<T>> {
    for (let next = await this.#nextOfLoop(); next; next = await this.#nextOfLoop()) yield next;
  }

  readonly #shift = (): Completion<T> | undefined => {
    const completion = this.#queue.shift();
    if (completion?.status === 'rejected') completion.future._markRead();
    return completion;
  };

  #next(limits: WaitLimits): Promise<Completion<T> | undefined> {
    const ready = limits.signal?.aborted ? undefined : this.#shift();
    return ready ? paced(ready) : this.#takers.wait(this.#shift, limits);
  }

  /** Gives `null` when nothing is left to finish. */
  #nextOfLoop(): Promise<Completion<T> | null | undefined> {
    const attempt = (): Completion<T> | null | undefined => this.#shift() ?? (this.#unsettled === 0 ? null : undefined);
    const ready = attempt();
    if (ready !== undefined) return paced(ready);
    const loop: Waiter<Completion<T> | null> = this.#takers.add(attempt, NO_LIMITS, () => this.#loops.delete(loop));
    this.#loops.add(loop);
    return loop.result;
  }

  #finished(future: Future<T>): void {
    // The owner of a queue may read it directly.
    if (future._outcome === 'failed' && !(this.#queue instanceof Fifo)) future._markRead();
    try {
      this.#queue.push(
        future._outcome === 'succeeded'
          ? { future, status: 'fulfilled', value: future._result as T }
          : { future, status: 'rejected', reason: future._result },
      );
    } finally {
      this.#countOut();
    }
  }

  #countOut(): void {
    this.#unsettled--;
    this.#takers.admit();
    if (this.#unsettled === 0) for (const loop of this.#loops) loop.look();
  }
}
