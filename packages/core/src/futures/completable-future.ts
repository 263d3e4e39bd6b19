import { CancellationError, TimeoutError } from '../errors.js';
import { Alarm } from '../support/alarm.js';
import { checkTimeout } from '../support/checks.js';
import { checkTask, type Task } from '../tasks/task.js';
import { cancelOnAbort } from './abort.js';
import { checkExecutor, type Executor, type TaskSource } from './dependent-future.js';
import type { SubmitOptions } from './executor-service.js';
import type { Future, Outcome } from './future.js';
import { runners } from './runners.js';
import { asFuture, mirror, relay, whenReady } from './stage.js';
import { StageMethods } from './stage-methods.js';
import { isThenable } from './thenable.js';

/** A {@link CompletableFuture} that can be awaited and built on, but not completed. */
export type CompletionStage<T> = Omit<
  StageMethods<T>,
  Exclude<keyof Future<T>, 'then' | 'catch' | 'finally'> | 'newIncompleteFuture' | 'defaultExecutor'
> &
  Pick<CompletableFuture<T>, 'toCompletableFuture' | 'toPromise'>;

type Stages = PromiseLike<unknown>[] | [Iterable<PromiseLike<unknown>>];

/** Takes stages as arguments, or as one iterable, which has no limit to its length. */
function futuresOf(stages: Stages): Future<unknown>[] {
  const [first] = stages;
  const isList = stages.length === 1 && !isThenable(first) && typeof first?.[Symbol.iterator] === 'function';
  return Array.from((isList ? first : stages) as Iterable<PromiseLike<unknown>>, asFuture);
}

/** As in the JDK, a future that is given a cancellation as its error is cancelled. */
function outcomeOf(error: unknown): Outcome {
  return error instanceof CancellationError ? 'cancelled' : 'failed';
}

/**
 * A future that you complete yourself or build from others. Plain stages call their function on this thread, as soon as
 * their sources settle. `...Async` stages turn the values into a `Task` and run it on an executor.
 */
export class CompletableFuture<T> extends StageMethods<T> {
  /** A future that has succeeded with `value`. */
  static completedFuture<T>(value: T): CompletableFuture<T> {
    const future = new CompletableFuture<T>();
    future.complete(value);
    return future;
  }

  /** A future that has failed with `error`. */
  static failedFuture<T = never>(error: unknown): CompletableFuture<T> {
    const future = new CompletableFuture<T>();
    future.completeExceptionally(error);
    return future;
  }

  /** As `completedFuture`, as a stage that cannot be changed. */
  static completedStage<T>(value: T): CompletionStage<T> {
    return CompletableFuture.completedFuture(value).minimalCompletionStage();
  }

  /** As `failedFuture`, as a stage that cannot be changed. */
  static failedStage<T = never>(error: unknown): CompletionStage<T> {
    return CompletableFuture.failedFuture<T>(error).minimalCompletionStage();
  }

  /** A new future that ends as a promise or another future does. Cancelling it leaves that one alone. */
  static from<T>(source: PromiseLike<T>): CompletableFuture<T> {
    const future = new CompletableFuture<T>();
    mirror(asFuture(source), future);
    return future;
  }

  /** Runs a task on `executor`, or on the common pool. Throws as `submit` does. */
  static supplyAsync<T>(task: TaskSource<T>, executor?: Executor, options?: SubmitOptions): CompletableFuture<T> {
    return new CompletableFuture<T>().completeAsync(task, executor, options);
  }

  /** As `supplyAsync`, without the value. */
  static runAsync(task: TaskSource, executor?: Executor, options?: SubmitOptions): CompletableFuture<void> {
    const future = new CompletableFuture<void>();
    future.#run(task, executor, options, false);
    return future;
  }

  /** Settles when all stages have, even after one fails. It fails with the error of the leftmost that did. */
  static allOf(...stages: PromiseLike<unknown>[] | [Iterable<PromiseLike<unknown>>]): CompletableFuture<void> {
    const futures = futuresOf(stages);
    const all = new CompletableFuture<void>();
    if (futures.length === 0) all.complete();
    whenReady({ futures, wait: 'all' }, all, (decider) => {
      if (decider._outcome === 'succeeded') all.complete();
      else relay(decider, all);
    });
    return all;
  }

  /** Takes the first outcome of any kind. With no stages it never settles. */
  static anyOf<S extends PromiseLike<unknown>[]>(...stages: S): CompletableFuture<Awaited<S[number]>>;
  static anyOf<S extends PromiseLike<unknown>>(stages: Iterable<S>): CompletableFuture<Awaited<S>>;
  static anyOf(...stages: Stages): CompletableFuture<unknown> {
    const any = new CompletableFuture();
    whenReady({ futures: futuresOf(stages), wait: 'any' }, any, (decider) => relay(decider, any));
    return any;
  }

  /** An executor that waits `delayMs` and then submits to `executor`, or to the common pool. */
  static delayedExecutor(delayMs: number, executor?: Executor): Executor {
    checkTimeout('delayMs', delayMs);
    if (executor !== undefined) checkExecutor(executor);
    return {
      submit<T>(task: Task<T>, options?: SubmitOptions): Future<T> {
        checkTask('The task', task);
        // A transfer list names the caller's own buffers, which the caller has given up.
        const captured = options?.transfer ? task : runners.capture(task);
        const future = new CompletableFuture<T>();
        if (options?.signal instanceof AbortSignal) cancelOnAbort(future, options.signal);
        future.#after(delayMs, () => {
          try {
            future.completeAsync(captured, executor, options);
          } catch (error) {
            future._complete(false, error);
          }
        });
        return future;
      },
    };
  }

  /** Succeeds with `value` and runs the dependent stages. Returns false if the future was already done. */
  complete(value: T): boolean {
    return this._settle('succeeded', value);
  }

  /** Fails with `error` and runs the dependent stages. Returns false if the future was already done. */
  completeExceptionally(error: unknown): boolean {
    return this._settle(outcomeOf(error), error);
  }

  /** Completes this future with the result of a task, which is withdrawn if the future settles first. */
  completeAsync(task: TaskSource<T>, executor?: Executor, options?: SubmitOptions): this {
    this.#run(task, executor, options, true);
    return this;
  }

  /** Fails this same future with `TimeoutError` unless it settles within `timeoutMs`. */
  orTimeout(timeoutMs: number): this {
    this.#after(checkTimeout('timeoutMs', timeoutMs), () =>
      this.completeExceptionally(new TimeoutError(`Future ${this.id} did not complete within ${timeoutMs} ms.`)),
    );
    return this;
  }

  /** Completes this same future with `value` unless it settles within `timeoutMs`. */
  completeOnTimeout(value: T, timeoutMs: number): this {
    this.#after(checkTimeout('timeoutMs', timeoutMs), () => this.complete(value));
    return this;
  }

  /**
   * Cancels this future and its own task, if it has one. Its sources go on, and its dependents fail with the
   * `CancellationError`. Returns whether the future is now cancelled.
   */
  override cancel(mayInterruptIfRunning = false): boolean {
    return super.cancel(mayInterruptIfRunning) || this.isCancelled();
  }

  /** Sets the value even if the future is done. Stages that have run do not run again. */
  obtrudeValue(value: T): void {
    this._obtrude('succeeded', value);
  }

  /** Sets the error even if the future is done. Stages that have run do not run again. */
  obtrudeException(error: unknown): void {
    this._obtrude(outcomeOf(error), error);
  }

  /** Whether it has failed or been cancelled. */
  isCompletedExceptionally(): boolean {
    return this._outcome === 'failed' || this._outcome === 'cancelled';
  }

  /** The value, or `valueIfAbsent` if the future is not done. Throws its error if it has one. */
  getNow<U = T>(valueIfAbsent: U): T | U {
    if (this.isCompletedExceptionally()) throw this._takeError();
    return this._outcome ? (this._result as T) : valueIfAbsent;
  }

  /** How many stages and `get` calls wait for this future. */
  getNumberOfDependents(): number {
    return this._listenerCount;
  }

  /** The JDK's name for `toPromise`. */
  join(): Promise<T> {
    return this.toPromise();
  }

  /** A native promise of the value, or of the original error. */
  toPromise(): Promise<T> {
    return this.then();
  }

  /** This same future. */
  toCompletableFuture(): CompletableFuture<T> {
    return this;
  }

  /** A dependent with the same outcome. Completing it leaves this future alone. */
  copy(): CompletableFuture<T> {
    return this.#relayedTo(this.newIncompleteFuture<T>());
  }

  /** As `copy`, but nobody can complete or cancel it. */
  minimalCompletionStage(): CompletionStage<T> {
    return this.#relayedTo(new MinimalStage<T>());
  }

  override newIncompleteFuture<U>(): CompletableFuture<U> {
    return new CompletableFuture<U>();
  }

  override defaultExecutor(): Executor {
    return runners.commonPool();
  }

  #relayedTo(target: CompletableFuture<T>): CompletableFuture<T> {
    whenReady({ futures: [this], wait: 'all' }, target, () => relay(this, target));
    return target;
  }

  #run(
    task: TaskSource,
    executor: Executor | undefined,
    options: SubmitOptions | undefined,
    keepsValue: boolean,
  ): void {
    if (executor !== undefined) checkExecutor(executor);
    if (this._outcome) return;
    const future = this._submit(typeof task === 'function' ? task() : task, executor, options);
    whenReady({ futures: [future], wait: 'all' }, this, () => {
      const dropsValue = !keepsValue && future._outcome === 'succeeded';
      this._shareFailure(future);
      this._settle(future._outcome as Outcome, dropsValue ? undefined : future._result);
    });
  }

  #after(delayMs: number, action: () => void): void {
    if (this._outcome || delayMs === Infinity) return;
    const alarm = new Alarm(delayMs, action);
    this._onSettled(() => alarm.cancel());
  }
}

function refuseChange(): never {
  throw new TypeError('A minimal stage cannot be completed or cancelled. Call toCompletableFuture() for one that can.');
}

class MinimalStage<T> extends CompletableFuture<T> {
  override complete = refuseChange;
  override completeExceptionally = refuseChange;
  override completeAsync = refuseChange;
  override completeOnTimeout = refuseChange;
  override orTimeout = refuseChange;
  override cancel = refuseChange;
  override obtrudeValue = refuseChange;
  override obtrudeException = refuseChange;

  override toCompletableFuture(): CompletableFuture<T> {
    return this.copy();
  }
}
