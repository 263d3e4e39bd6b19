import { type InspectOptions, inspect } from 'node:util';
import { CancellationError, ExecutionError, TimeoutError } from '../errors.js';
import { show } from '../support/checks.js';
import { acrossCopies } from '../support/copies.js';
import { classNameOf, printed } from '../support/printing.js';
import { limitsOf, type WaitOptions, watchLimits } from '../support/wait-limits.js';
import { guarded } from '../support/warn.js';
import type { Task } from '../tasks/task.js';
import { Reports } from './reports.js';
import { type ErrorSink, Unread } from './unread.js';

/** How a future ended. */
export type Outcome = 'succeeded' | 'failed' | 'cancelled';

/** Where a future is while an executor has it. */
export type Phase = 'scheduled' | 'queued' | 'running';

/**
 * A future starts `pending`, moves through `scheduled`, `queued` and `running` while an executor has it, and ends in
 * one {@link Outcome}, once.
 */
export type FutureState = 'pending' | 'scheduled' | 'queued' | 'running' | Outcome;

/** What stands behind a future while an executor has it. The future lets go of it on settling. */
export interface FutureDriver {
  /** Where a failure that nobody reads is reported, and as that of which task. */
  readonly errorSink?: ErrorSink;
  readonly task?: Task;
  phase(): Phase;
  /** Delivers the reports that have been made but have not arrived. */
  collectReports(): void;
  /** Called once, whoever settled the future, and before any listener. Work that has not ended must be withdrawn. */
  settled(outcome: Outcome, result: unknown, interrupt: boolean): void;
  /** For a future that has settled: calls `callback` once no thread runs its task, which may be at once. */
  whenStopped?(callback: () => void): void;
}

/** It is given the driver that the future had, unless it is added after the future has settled. */
type Listener = (driver?: FutureDriver) => void;

const serials = acrossCopies('futureSerials', () => ({ last: 0 }));

/** Wraps the error of a task, as the JDK's waits do. */
export function executionError(cause: unknown): ExecutionError {
  return new ExecutionError(cause instanceof Error ? String(cause) : show(cause), { cause });
}

/** The result of a task, now or later. `await` gives the value, or throws the task's own error. */
export class Future<T> implements PromiseLike<T> {
  /** @internal Unique in the process, and rising. */
  readonly _serial: number = ++serials.last;
  /** @internal Set by a subclass whose `id` is not the serial, so that the task sees that id too. */
  declare readonly _alias?: string;
  /** @internal */
  _driver: FutureDriver | undefined;
  /** @internal */
  _outcome: Outcome | undefined;
  /** @internal The value or the error. */
  _result: unknown;
  /** @internal Set if whoever settled the future asked for its task to be interrupted. */
  declare _interrupted?: true;
  /** @internal Set if the task called `stopRepeating()`. */
  declare _isLastRun?: true;
  /** @internal Its failure, while that has yet to be read. `null` if nothing is to be reported, now or later. */
  declare _unread?: Unread | null;
  /** Made on the first `then`, so a failure that nobody awaits is no unhandled rejection. */
  #promise: Promise<T> | undefined;
  #resolve: ((value: unknown) => void) | undefined;
  #listeners: Set<Listener> | undefined;
  #reports: Reports | undefined;

  /** Identifies the task in spans, on the dashboard and in `currentTask()`. */
  get id(): string {
    return String(this._serial);
  }

  get state(): FutureState {
    return this._outcome ?? this._driver?.phase() ?? 'pending';
  }

  /** With this, a future can stand where the types ask for a `Promise`. */
  get [Symbol.toStringTag](): string {
    return 'Future';
  }

  /** The last value that the task reported. It is kept after a cancel, a timeout or the loss of the thread. */
  get latest(): unknown {
    this._driver?.collectReports();
    return this.#reports?.latest;
  }

  /** The latest report, then each new one until the future settles. A reader that lags skips the oldest. */
  updates<U = unknown>(): AsyncIterableIterator<U> {
    this.#reports ??= new Reports();
    if (this._outcome) this.#reports.end();
    return this.#reports.read() as AsyncIterableIterator<U>;
  }

  /** Whether it has succeeded, failed or been cancelled. */
  isDone(): boolean {
    return this._outcome !== undefined;
  }

  isCancelled(): boolean {
    return this._outcome === 'cancelled';
  }

  /** The value. Throws unless the future has succeeded. */
  resultNow(): T {
    if (this._outcome === 'succeeded') return this._result as T;
    throw new Error(`Future ${this.id} has no result: its state is "${this.state}".`, { cause: this._takeError() });
  }

  /** The task's error. Throws unless the future has failed. */
  exceptionNow(): unknown {
    if (this._outcome === 'failed') return this._takeError();
    throw new Error(`Future ${this.id} has no error: its state is "${this.state}".`);
  }

  /**
   * Settles the future as cancelled, at once. A task that has not started never runs; one that is running is
   * interrupted only if `mayInterruptIfRunning`. Returns false if the future was already done.
   */
  cancel(mayInterruptIfRunning = false): boolean {
    return (
      !this._outcome && this._cancel(mayInterruptIfRunning, new CancellationError(`Task ${this.id} was cancelled.`))
    );
  }

  /**
   * Waits as the JDK does: rejects with `ExecutionError` or `CancellationError`. A timeout ends the wait with
   * `TimeoutError`, and a signal with its reason; the task goes on after either.
   */
  get(timeout?: number | WaitOptions): Promise<T> {
    const limits = limitsOf('get', timeout);
    const { timeoutMs, signal } = limits;
    return new Promise((resolve, reject) => {
      let stopWatching: (() => void) | undefined;
      const end = (): void => {
        stopWatching?.();
        this._unlisten(end);
        if (signal?.aborted) reject(signal.reason);
        else if (this._outcome === 'succeeded') resolve(this._result as T);
        else if (this._outcome) reject(this._outcome === 'failed' ? executionError(this._takeError()) : this._result);
        else reject(new TimeoutError(`Task ${this.id} was still ${this.state} after a wait of ${timeoutMs} ms.`));
      };
      if (this._outcome || signal?.aborted) return end();
      this._listen(end);
      stopWatching = watchLimits(limits, end);
    });
  }

  /** As `Promise.prototype.then`. */
  // biome-ignore lint/suspicious/noThenProperty: a future is a thenable
  then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (this._outcome) return (this.#promise ?? this.#settledPromise()).then(onFulfilled, onRejected);
    this.#promise ??= new Promise((resolve) => {
      this.#resolve = resolve as (value: unknown) => void;
    });
    return this.#promise.then(onFulfilled, onRejected);
  }

  /** As `Promise.prototype.catch`. */
  catch<B = never>(onRejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onRejected);
  }

  /** As `Promise.prototype.finally`. */
  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.then().finally(onSettled);
  }

  /** Such as `Future 12 (running)`. */
  toString(): string {
    return `${classNameOf(this)} ${this.id} (${this.state})`;
  }

  /** @internal Keeps `console.log` from printing the whole executor behind the future. */
  [inspect.custom](depth: number, options: InspectOptions): string {
    return printed(this, this._state(), depth, options);
  }

  /** @internal What `console.log` shows. */
  _state(): object {
    const { id, state } = this;
    return { id, state, ...(this._outcome && { [state === 'succeeded' ? 'value' : 'error']: this._result }) };
  }

  /** @internal The one transition to an outcome. Returns false if the future already has one. */
  _settle(outcome: Outcome, result: unknown, interrupt = false): boolean {
    if (this._outcome) return false;
    this._outcome = outcome;
    this._result = result;
    if (interrupt) this._interrupted = true;
    const driver = this._driver;
    this._driver = undefined;
    if (outcome === 'failed' && this._unread === undefined && !this.#promise) {
      this._unread = new Unread(result, driver?.task, driver?.errorSink);
    }
    driver?.settled(outcome, result, interrupt);
    this.#reports?.end();
    this.#resolve?.(outcome === 'succeeded' ? result : this.#settledPromise());
    this.#resolve = undefined;
    if (this.#listeners) this.#notify(this.#listeners, driver);
    return true;
  }

  /** @internal Says that somebody has the failure or will get it, if there is one, so that it is not reported. */
  _markRead(): void {
    this._unread?.read();
    this._unread = null;
  }

  /** @internal The error, if there is one yet, for a caller who hands it to the application. */
  _takeError(): unknown {
    if (this._outcome === 'failed') this._markRead();
    return this._result;
  }

  /** @internal Call it before settling with the error of `source`. Reading either future then counts for both. */
  _shareFailure(source: Future<unknown>): void {
    if (this._outcome || source._outcome === 'succeeded') return;
    if (this._unread === null) source._markRead();
    this._unread = source._unread ?? null;
  }

  /** @internal Takes the result of the task from its executor. */
  _complete(succeeded: boolean, result: unknown): void {
    this._settle(succeeded ? 'succeeded' : 'failed', result);
  }

  /** @internal Cancels with an error that says why. */
  _cancel(interrupt: boolean, error: CancellationError): boolean {
    this._driver?.collectReports();
    return this._settle('cancelled', error, interrupt);
  }

  /** @internal Replaces the outcome, for those who look from now on. */
  _obtrude(outcome: Outcome, result: unknown): void {
    if (this._settle(outcome, result)) return;
    this._markRead();
    this._outcome = outcome;
    this._result = result;
    this.#promise = undefined;
  }

  /** @internal Says that somebody waits for the result, which starts deferred work. */
  _demand(): void {}

  /** @internal Calls `listener` synchronously when the future settles, or now if it has. */
  _listen(listener: Listener): void {
    if (this._outcome) {
      listener();
    } else {
      this.#listeners ??= new Set();
      this.#listeners.add(listener);
    }
  }

  /** @internal */
  _unlisten(listener: Listener): void {
    this.#listeners?.delete(listener);
  }

  /** @internal */
  get _listenerCount(): number {
    return this.#listeners?.size ?? 0;
  }

  /** @internal */
  _report(value: unknown): void {
    if (this._outcome) return;
    this.#reports ??= new Reports();
    this.#reports.add(value);
  }

  /** @internal Passes the latest report, and each one to come, on to `follower`. */
  _shareReports(follower: Future<unknown>): void {
    this.#reports ??= new Reports();
    this.#reports.forwardTo((value) => follower._report(value));
  }

  #settledPromise(): Promise<T> {
    return this._outcome === 'succeeded' ? Promise.resolve(this._result as T) : Promise.reject(this._takeError());
  }

  #notify(listeners: Set<Listener>, driver: FutureDriver | undefined): void {
    this.#listeners = undefined;
    for (const listener of listeners) guarded('A listener of a future', () => listener(driver));
  }
}

/**
 * Cancels with an interrupt, newest first, so that a thread freed by one cannot start a task that is about to be
 * cancelled. The futures share one error, which takes longer to make than a task takes to cancel.
 */
export function cancelAll(futures: readonly Future<unknown>[], why: string): void {
  let error: CancellationError | undefined;
  for (const future of futures.toReversed()) {
    if (future._outcome) continue;
    error ??= new CancellationError(`The task was cancelled, because ${why}.`);
    // A subclass may have more to do when it is cancelled.
    if (future.cancel === Future.prototype.cancel) future._cancel(true, error);
    else future.cancel(true);
  }
}
