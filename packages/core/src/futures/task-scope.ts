import { RejectedExecutionError, TimeoutError } from '../errors.js';
import { limitsOf, NO_LIMITS, type WaitOptions } from '../support/wait-limits.js';
import { WaitQueue } from '../support/wait-queue.js';
import { checkExecutor } from './dependent-future.js';
import type { ExecutorService, SubmitOptions, Submittable } from './executor-service.js';
import { cancelAll, type Future } from './future.js';
import { runners } from './runners.js';
import { Batch } from './unread.js';

/**
 * Tasks that stand or fall together. The first to fail or be cancelled has the rest cancelled, with an interrupt.
 * Close it, as `await using` does, and none of them outlives it.
 */
export class TaskScope implements AsyncDisposable {
  readonly #executor: Pick<ExecutorService, 'submit'>;
  readonly #unsettled = new Set<Future<unknown>>();
  /** Tasks that a thread may still be running, although their futures may have settled. */
  #unstopped = 0;
  #failure: { error: unknown } | undefined;
  readonly #batch = new Batch();
  #isClosed = false;
  readonly #joiners = new WaitQueue();
  readonly #closers = new WaitQueue();

  /** Its tasks run on `executor`, or on the common pool. Closing the scope leaves the executor running. */
  constructor(executor: Pick<ExecutorService, 'submit'> = runners.commonPool()) {
    checkExecutor(executor);
    this.#executor = executor;
  }

  /** Submits to the executor, and throws as it does. Once the scope has failed, the task is cancelled at once. */
  submit<T>(task: Submittable<T>, options?: SubmitOptions): Future<T> {
    if (this.#isClosed) throw new RejectedExecutionError('The TaskScope is closed and takes no new tasks.');
    const signal = this.#failure && AbortSignal.abort(this.#failure.error);
    const future = this.#executor.submit(task, signal ? { ...options, signal } : options);
    this.#unsettled.add(future);
    this.#unstopped++;
    future._listen((driver) => {
      future._unread?.joinBatch(this.#batch);
      this.#unsettled.delete(future);
      if (future._outcome !== 'succeeded') this.#fail(future._result, 'another task of its scope did not succeed');
      this.#joiners.admit();
      if (driver?.whenStopped) driver.whenStopped(this.#stopped);
      else this.#stopped();
    });
    // Submitting can settle earlier tasks.
    if (this.#failure) future.cancel(true);
    return future;
  }

  /**
   * Resolves when all tasks have succeeded, or rejects with the first task's own error as soon as there is one. A
   * timeout or a signal that ends the wait also fails the scope.
   */
  join(timeout?: number | WaitOptions): Promise<void> {
    const limits = limitsOf('join', timeout);
    const giveUp = (error: unknown): void => this.#fail(error, 'the wait for its scope was given up');
    return this.#joiners
      .wait(() => this.#unsettled.size === 0 || undefined, limits)
      .then((isDone) => {
        if (!isDone) giveUp(new TimeoutError(`The tasks of a scope did not finish within ${limits.timeoutMs} ms.`));
      }, giveUp)
      .then(() => {
        if (!this.#failure) return;
        this.#batch.isGiven = true;
        throw this.#failure.error;
      });
  }

  /** Cancels the tasks that have not finished, and waits until nothing runs any of them. It never rejects. */
  async close(): Promise<void> {
    this.#isClosed = true;
    cancelAll([...this.#unsettled], 'its scope was closed');
    await this.#closers.wait(() => this.#unstopped === 0 || undefined, NO_LIMITS);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #fail(error: unknown, why: string): void {
    if (this.#failure) return;
    this.#failure = { error };
    cancelAll([...this.#unsettled], why);
  }

  readonly #stopped = (): void => {
    this.#unstopped--;
    this.#closers.admit();
  };
}
