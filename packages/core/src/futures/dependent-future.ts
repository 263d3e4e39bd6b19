import { checkFunction, show } from '../support/checks.js';
import { checkTask, isTask, type Task } from '../tasks/task.js';
import type { CompletableFuture } from './completable-future.js';
import type { SubmitOptions } from './executor-service.js';
import { Future, type FutureDriver, type Outcome } from './future.js';
import { addStage, type Reaction, type Sources } from './stage.js';
import { watchStop } from './stopping.js';

/** Where an `...Async` stage runs its task. Every `ExecutorService` is one. */
export interface Executor {
  submit<T>(task: Task<T>, options?: SubmitOptions): Future<T>;
}

/** A task, or a function that makes one when its turn comes. */
export type TaskSource<T = unknown> = Task<T> | (() => Task<T>);

/** Throws unless `executor` can take a task. */
export function checkExecutor(executor: Executor): void {
  if (typeof executor?.submit !== 'function') {
    throw new TypeError(`The executor must have a submit method, as a pool has, but it is ${show(executor)}.`);
  }
}

/** Shows the state of a task on the stage that waits for it, and withdraws the task if the stage settles first. */
function driverFor(task: Future<unknown>): FutureDriver {
  return {
    phase() {
      const { state } = task;
      // A task that an executor has taken is pending only while that holds it back, as `delayedExecutor` does.
      if (state === 'pending' || state === 'scheduled') return 'scheduled';
      return state === 'queued' ? state : 'running';
    },
    collectReports: () => task._driver?.collectReports(),
    settled: (_outcome, _result, interrupt) => void task.cancel(interrupt),
    whenStopped: watchStop(task),
  };
}

/** A future that is settled by other futures, or by a task that it submits. */
export abstract class DependentFuture<T> extends Future<T> {
  /** What to undo on settling: listeners on sources, timers. Apart from the listeners, which are the dependents. */
  #cleanUps: (() => void)[] | undefined;

  /** Makes the future that each stage method returns. Override it to have stages of a subclass. */
  abstract newIncompleteFuture<U>(): CompletableFuture<U>;

  /** The executor of `...Async` stages that are given none. */
  abstract defaultExecutor(): Executor;

  /** @internal Calls `cleanUp` when the future settles, or now if it has. */
  _onSettled(cleanUp: () => void): void {
    if (this._outcome) cleanUp();
    else if (this.#cleanUps) this.#cleanUps.push(cleanUp);
    else this.#cleanUps = [cleanUp];
  }

  /** @internal */
  override _settle(outcome: Outcome, result: unknown, interrupt?: boolean): boolean {
    if (!super._settle(outcome, result, interrupt)) return false;
    const cleanUps = this.#cleanUps;
    this.#cleanUps = undefined;
    if (cleanUps) for (const cleanUp of cleanUps) cleanUp();
    return true;
  }

  /** @internal Submits a task on behalf of this future, which shows its state and reports from then on. */
  _submit(task: unknown, executor: Executor | undefined, options?: SubmitOptions): Future<unknown> {
    checkTask('The work of an async stage', task);
    const future = (executor ?? this.defaultExecutor()).submit(task, options);
    future._shareReports(this);
    if (this._outcome || this._driver) this._onSettled(() => future.cancel());
    else this._driver = driverFor(future);
    return future;
  }

  /** @internal A new stage whose callback runs on this thread. */
  _stage<U>(sources: Sources, reaction: Reaction, callback: (...args: never[]) => unknown): CompletableFuture<U> {
    checkFunction("A stage's callback", callback);
    const target = this.newIncompleteFuture<U>();
    addStage(sources, target, reaction, callback as () => unknown);
    return target;
  }

  /** @internal A new stage whose callback makes a task for `executor`. */
  _asyncStage<U>(
    sources: Sources,
    reaction: Reaction,
    work: Task | ((...args: never[]) => Task),
    executor: Executor | undefined,
  ): CompletableFuture<U> {
    const toTask = (!reaction.takesValues && isTask(work) ? () => work : work) as (...args: unknown[]) => Task;
    checkFunction("A stage's callback", toTask);
    if (executor !== undefined) checkExecutor(executor);
    const target = this.newIncompleteFuture<U>();
    addStage(sources, target, reaction, (...args) => target._submit(toTask(...args), executor));
    return target;
  }
}
