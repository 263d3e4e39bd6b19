import { show } from '../support/checks.js';
import type { WaitOptions } from '../support/wait-limits.js';
import { guarded } from '../support/warn.js';
import { isTask, type Task } from '../tasks/task.js';
import { Future, type FutureDriver, type Outcome } from './future.js';
import { runners } from './runners.js';
import { isThenable } from './thenable.js';

/** What a {@link FutureTask} runs: a task, or a function of this thread. */
export type FutureTaskWork<T> = Task<T> | (() => T | PromiseLike<T>);

const RUNNING_HERE: FutureDriver = { phase: () => 'running', collectReports() {}, settled() {} };

/** A future that holds its own work. Call `run()`, or, if the work is a `Task`, give it to an executor. */
export class FutureTask<T> extends Future<T> {
  /** @internal Undefined when the work is a local function. */
  readonly _task: Task<T> | undefined;
  /** Dropped on settling, so that a kept result does not keep what the function captured. */
  #local: (() => T | PromiseLike<T>) | undefined;
  #runsOnWait = false;

  constructor(work: FutureTaskWork<T>) {
    super();
    if (typeof work === 'function') this.#local = work;
    else if (isTask(work)) this._task = work;
    else throw new TypeError(`The work of a FutureTask must be a Task or a function, but it is ${show(work)}.`);
  }

  /** A future whose work runs on this thread when it is first awaited, and never if it is not. */
  static deferred<T>(work: FutureTaskWork<T>): FutureTask<T> {
    const future = new FutureTask(work);
    future.#runsOnWait = true;
    return future;
  }

  /**
   * Runs the work on this thread, unless it is done, running or with an executor. Synchronous work has settled the
   * future when this returns. The promise resolves when the work ends, and never rejects.
   */
  async run(): Promise<void> {
    await this.#attempt((value) => this._complete(true, value));
  }

  override get(timeout?: number | WaitOptions): Promise<T> {
    const result = super.get(timeout);
    this._demand();
    return result;
  }

  // biome-ignore lint/suspicious/noThenProperty: a future is a thenable
  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this._demand();
    return super.then(onFulfilled, onRejected);
  }

  /** Called once, when the future succeeds, fails or is cancelled. It does nothing unless overridden. */
  protected done(): void {}

  /** Makes `value` the result, unless the future is done. The value of the work comes through here. */
  protected set(value: T): void {
    this._settle('succeeded', value);
  }

  /** Fails the future, unless it is done. The error of the work comes through here. */
  protected setException(error: unknown): void {
    this._settle('failed', error);
  }

  /** As `run`, but a success leaves the future pending, to be run again. Resolves to whether it did so. */
  protected async runAndReset(): Promise<boolean> {
    const succeeded = await this.#attempt(() => {
      this._driver = undefined;
    });
    return succeeded && !this._outcome;
  }

  /** @internal */
  override _demand(): void {
    if (this.#runsOnWait) void this.run();
  }

  /** @internal */
  override _complete(succeeded: boolean, result: unknown): void {
    try {
      if (succeeded) this.set(result as T);
      else this.setException(result);
    } catch (error) {
      this._settle('failed', error);
    }
  }

  /** @internal */
  override _settle(outcome: Outcome, result: unknown, interrupt?: boolean): boolean {
    if (!super._settle(outcome, result, interrupt)) return false;
    this.#local = undefined;
    guarded('The done() of a FutureTask', () => this.done());
    return true;
  }

  /** Runs the work if nobody else has it, and gives whether it returned a value. */
  async #attempt(onValue: (value: unknown) => void): Promise<boolean> {
    if (this._outcome || this._driver) return false;
    this._driver = RUNNING_HERE;
    let value: unknown;
    try {
      const local = this.#local;
      value = local ? local() : runners.runInline(this._task as Task<T>, this);
      if (isThenable(value)) value = await value;
    } catch (error) {
      this._complete(false, error);
      return false;
    }
    onValue(value);
    return true;
  }
}
