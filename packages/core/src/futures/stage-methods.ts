import type { Task } from '../tasks/task.js';
import type { CompletableFuture } from './completable-future.js';
import { DependentFuture, type Executor, type TaskSource } from './dependent-future.js';
import type { Future } from './future.js';
import {
  ACCEPT,
  APPLY,
  asFuture,
  COMPOSE,
  HANDLE,
  OBSERVE,
  RECOVER,
  RECOVER_COMPOSE,
  RUN,
  type Sources,
} from './stage.js';

function only(source: Future<unknown>): Sources {
  return { futures: [source], wait: 'all' };
}

function both(source: Future<unknown>, other: PromiseLike<unknown>): Sources {
  return { futures: [source, asFuture(other)], wait: 'all' };
}

function either(source: Future<unknown>, other: PromiseLike<unknown>): Sources {
  return { futures: [source, asFuture(other)], wait: 'any' };
}

/** The methods of the JDK's `CompletionStage`. Each names its sources and its reaction, and nothing more. */
export abstract class StageMethods<T> extends DependentFuture<T> {
  /** Gives what `fn` makes of the value. A promise that a callback returns is waited for. */
  thenApply<U>(fn: (value: T) => U): CompletableFuture<Awaited<U>> {
    return this._stage(only(this), APPLY, fn);
  }

  /** As `thenApply`, with the work in a task on `executor`. */
  thenApplyAsync<U>(toTask: (value: T) => Task<U>, executor?: Executor): CompletableFuture<U> {
    return this._asyncStage(only(this), APPLY, toTask, executor);
  }

  /** Calls `action` with the value. */
  thenAccept(action: (value: T) => unknown): CompletableFuture<void> {
    return this._stage(only(this), ACCEPT, action);
  }

  /** As `thenAccept`, with the work in a task on `executor`. */
  thenAcceptAsync(toTask: (value: T) => Task, executor?: Executor): CompletableFuture<void> {
    return this._asyncStage(only(this), ACCEPT, toTask, executor);
  }

  /** Calls `action` once this stage has succeeded. */
  thenRun(action: () => unknown): CompletableFuture<void> {
    return this._stage(only(this), RUN, action);
  }

  /** As `thenRun`, with the work in a task on `executor`. */
  thenRunAsync(task: TaskSource, executor?: Executor): CompletableFuture<void> {
    return this._asyncStage(only(this), RUN, task, executor);
  }

  /** Ends as the future or promise that `fn` makes of the value. */
  thenCompose<U>(fn: (value: T) => PromiseLike<U>): CompletableFuture<U> {
    return this._stage(only(this), COMPOSE, fn);
  }

  /** As `thenCompose`, with the work in a task on `executor`. */
  thenComposeAsync<U>(toTask: (value: T) => Task<U>, executor?: Executor): CompletableFuture<U> {
    return this._asyncStage(only(this), COMPOSE, toTask, executor);
  }

  /** Gives what `fn` makes of both values. It waits for both stages, even after one has failed. */
  thenCombine<U, V>(other: PromiseLike<U>, fn: (value: T, other: U) => V): CompletableFuture<Awaited<V>> {
    return this._stage(both(this, other), APPLY, fn);
  }

  /** As `thenCombine`, with the work in a task on `executor`. */
  thenCombineAsync<U, V>(
    other: PromiseLike<U>,
    toTask: (value: T, other: U) => Task<V>,
    executor?: Executor,
  ): CompletableFuture<V> {
    return this._asyncStage(both(this, other), APPLY, toTask, executor);
  }

  /** Calls `action` with both values. */
  thenAcceptBoth<U>(other: PromiseLike<U>, action: (value: T, other: U) => unknown): CompletableFuture<void> {
    return this._stage(both(this, other), ACCEPT, action);
  }

  /** As `thenAcceptBoth`, with the work in a task on `executor`. */
  thenAcceptBothAsync<U>(
    other: PromiseLike<U>,
    toTask: (value: T, other: U) => Task,
    executor?: Executor,
  ): CompletableFuture<void> {
    return this._asyncStage(both(this, other), ACCEPT, toTask, executor);
  }

  /** Calls `action` once both stages have succeeded. */
  runAfterBoth(other: PromiseLike<unknown>, action: () => unknown): CompletableFuture<void> {
    return this._stage(both(this, other), RUN, action);
  }

  /** As `runAfterBoth`, with the work in a task on `executor`. */
  runAfterBothAsync(other: PromiseLike<unknown>, task: TaskSource, executor?: Executor): CompletableFuture<void> {
    return this._asyncStage(both(this, other), RUN, task, executor);
  }

  /** Gives what `fn` makes of the first stage to settle. If that one fails, so does the new stage. */
  applyToEither<U, V>(other: PromiseLike<U>, fn: (value: T | U) => V): CompletableFuture<Awaited<V>> {
    return this._stage(either(this, other), APPLY, fn);
  }

  /** As `applyToEither`, with the work in a task on `executor`. */
  applyToEitherAsync<U, V>(
    other: PromiseLike<U>,
    toTask: (value: T | U) => Task<V>,
    executor?: Executor,
  ): CompletableFuture<V> {
    return this._asyncStage(either(this, other), APPLY, toTask, executor);
  }

  /** Calls `action` with the value of the first stage to settle. */
  acceptEither<U>(other: PromiseLike<U>, action: (value: T | U) => unknown): CompletableFuture<void> {
    return this._stage(either(this, other), ACCEPT, action);
  }

  /** As `acceptEither`, with the work in a task on `executor`. */
  acceptEitherAsync<U>(
    other: PromiseLike<U>,
    toTask: (value: T | U) => Task,
    executor?: Executor,
  ): CompletableFuture<void> {
    return this._asyncStage(either(this, other), ACCEPT, toTask, executor);
  }

  /** Calls `action` if the first stage to settle succeeds. */
  runAfterEither(other: PromiseLike<unknown>, action: () => unknown): CompletableFuture<void> {
    return this._stage(either(this, other), RUN, action);
  }

  /** As `runAfterEither`, with the work in a task on `executor`. */
  runAfterEitherAsync(other: PromiseLike<unknown>, task: TaskSource, executor?: Executor): CompletableFuture<void> {
    return this._asyncStage(either(this, other), RUN, task, executor);
  }

  /** Gives what `fn` makes of the value or the error. If `fn` throws, its error wins. */
  handle<U>(fn: (value: T | undefined, error: unknown) => U): CompletableFuture<Awaited<U>> {
    return this._stage(only(this), HANDLE, fn);
  }

  /** As `handle`, with the work in a task on `executor`. */
  handleAsync<U>(toTask: (value: T | undefined, error: unknown) => Task<U>, executor?: Executor): CompletableFuture<U> {
    return this._asyncStage(only(this), HANDLE, toTask, executor);
  }

  /** Calls `action` and keeps the outcome. An error of `action` counts only if this stage succeeded. */
  whenComplete(action: (value: T | undefined, error: unknown) => unknown): CompletableFuture<T> {
    return this._stage(only(this), OBSERVE, action);
  }

  /** As `whenComplete`, with the work in a task on `executor`. */
  whenCompleteAsync(toTask: (value: T | undefined, error: unknown) => Task, executor?: Executor): CompletableFuture<T> {
    return this._asyncStage(only(this), OBSERVE, toTask, executor);
  }

  /** Gives the value, or what `fn` makes of the error. */
  exceptionally<U = T>(fn: (error: unknown) => U): CompletableFuture<T | Awaited<U>> {
    return this._stage(only(this), RECOVER, fn);
  }

  /** As `exceptionally`, with the work in a task on `executor`. */
  exceptionallyAsync<U = T>(toTask: (error: unknown) => Task<U>, executor?: Executor): CompletableFuture<T | U> {
    return this._asyncStage(only(this), RECOVER, toTask, executor);
  }

  /** Gives the value, or ends as the future or promise that `fn` makes of the error. */
  exceptionallyCompose<U = T>(fn: (error: unknown) => PromiseLike<U>): CompletableFuture<T | U> {
    return this._stage(only(this), RECOVER_COMPOSE, fn);
  }

  /** As `exceptionallyCompose`, with the work in a task on `executor`. */
  exceptionallyComposeAsync<U = T>(toTask: (error: unknown) => Task<U>, executor?: Executor): CompletableFuture<T | U> {
    return this._asyncStage(only(this), RECOVER_COMPOSE, toTask, executor);
  }
}
