// The one mechanism under every stage of a CompletableFuture: wait for sources, react, settle the target.
import { AsyncResource } from 'node:async_hooks';
import { show } from '../support/checks.js';
import { warn } from '../support/warn.js';
import { isTask } from '../tasks/task.js';
import type { DependentFuture } from './dependent-future.js';
import { Future, type Outcome } from './future.js';
import { callOut, propagate } from './propagation.js';
import { isThenable } from './thenable.js';

/** What a stage waits for: all of `futures`, or the first of them. */
export interface Sources {
  readonly futures: readonly Future<unknown>[];
  readonly wait: 'all' | 'any';
}

/** How a kind of stage treats its callback. An outcome that the callback is not `on` passes through. */
export interface Reaction {
  readonly on: 'success' | 'failure' | 'both';
  readonly takesValues: boolean;
  /** `stage` is as `result`, but the callback must return a thenable. `source` keeps the source's outcome. */
  readonly gives: 'result' | 'stage' | 'nothing' | 'source';
}

export const APPLY: Reaction = { on: 'success', takesValues: true, gives: 'result' };
export const ACCEPT: Reaction = { on: 'success', takesValues: true, gives: 'nothing' };
export const RUN: Reaction = { on: 'success', takesValues: false, gives: 'nothing' };
export const COMPOSE: Reaction = { on: 'success', takesValues: true, gives: 'stage' };
export const HANDLE: Reaction = { on: 'both', takesValues: true, gives: 'result' };
export const OBSERVE: Reaction = { on: 'both', takesValues: true, gives: 'source' };
export const RECOVER: Reaction = { on: 'failure', takesValues: true, gives: 'result' };
export const RECOVER_COMPOSE: Reaction = { on: 'failure', takesValues: true, gives: 'stage' };

/** `stage` itself if it is a future, or else a future that follows it. */
export function asFuture<T>(stage: PromiseLike<T>): Future<T> {
  if (stage instanceof Future) {
    stage._demand();
    return stage;
  }
  if (!isThenable(stage)) {
    const hint = isTask(stage) ? ' Submit the task to an executor first.' : '';
    throw new TypeError(`A stage must be a future or a promise, but it is ${show(stage)}.${hint}`);
  }
  const future = new Future<T>();
  Promise.resolve(stage).then(
    (value) => future._complete(true, value),
    (error) => future._complete(false, error),
  );
  return future;
}

/** Settles a dependent as `source` ended. The dependent of a cancelled future fails, and is not itself cancelled. */
export function relay(source: Future<unknown>, target: DependentFuture<unknown>): void {
  target._shareFailure(source);
  target._complete(source._outcome === 'succeeded', source._result);
}

/** Settles `target` exactly as `source` ends, a cancellation included. */
export function mirror(source: Future<unknown>, target: DependentFuture<unknown>): void {
  whenReady({ futures: [source], wait: 'all' }, target, () => {
    target._shareFailure(source);
    target._settle(source._outcome as Outcome, source._result);
  });
}

/**
 * Runs `step` once the sources are ready, with the one that decides: the first to settle for `any`, and for `all` the
 * leftmost that did not succeed, or else the leftmost. If `target` settles first, `step` never runs. Either way nothing
 * stays behind on a source, which may live much longer. The one that decides speaks for the failures of the others.
 */
export function whenReady(
  sources: Sources,
  target: DependentFuture<unknown>,
  step: (decider: Future<unknown>) => void,
): void {
  const { futures, wait } = sources;
  const listeners: (() => void)[] = [];
  let missing = wait === 'all' ? futures.length : 1;
  const detach = (): void => {
    missing = 0;
    for (let index = 0; index < listeners.length; index++) futures[index]._unlisten(listeners[index]);
  };
  const arrive = (future: Future<unknown>): void => {
    if (--missing !== 0) return;
    if (wait === 'any') detach();
    const decider = wait === 'any' ? future : (futures.find((each) => each._outcome !== 'succeeded') ?? futures[0]);
    for (const other of futures) if (other !== decider && other._outcome !== 'succeeded') other._markRead();
    propagate(() => {
      if (!target._outcome) step(decider);
    });
  };
  for (let index = 0; index < futures.length && missing > 0; index++) {
    listeners.push(() => arrive(futures[index]));
    futures[index]._listen(listeners[index]);
  }
  if (missing > 0) target._onSettled(detach);
}

/** A callback that takes both outcomes tells them apart by the error, so it must get one. */
function errorOf({ id, _result: error }: Future<unknown>): unknown {
  return error ?? new Error(`Future ${id} failed with ${error} in place of an error.`);
}

function argumentsFor(reaction: Reaction, sources: Sources, decider: Future<unknown>): unknown[] {
  if (decider._outcome === 'failed') decider._markRead();
  const result = decider._result;
  if (reaction.on === 'both')
    return decider._outcome === 'succeeded' ? [result, undefined] : [undefined, errorOf(decider)];
  if (!reaction.takesValues) return [];
  return sources.wait === 'all' ? sources.futures.map((future) => future._result) : [result];
}

/** Settles `target` by calling `callback` when the sources are ready, in the async context of this call. */
export function addStage(
  sources: Sources,
  target: DependentFuture<unknown>,
  reaction: Reaction,
  callback: (...args: unknown[]) => unknown,
): void {
  const context = new AsyncResource('forkline.stage');
  whenReady(sources, target, (decider) => {
    const sourceSucceeded = decider._outcome === 'succeeded';
    if (reaction.on === (sourceSucceeded ? 'failure' : 'success')) return relay(decider, target);
    const finish = (succeeded: boolean, result: unknown): void => {
      if (reaction.gives === 'source' && !succeeded && !sourceSucceeded && result !== decider._result) {
        warn('The callback of whenComplete threw', result);
      }
      if (reaction.gives === 'source' && (succeeded || !sourceSucceeded)) relay(decider, target);
      else target._complete(succeeded, succeeded && reaction.gives === 'nothing' ? undefined : result);
    };
    try {
      const args = argumentsFor(reaction, sources, decider);
      const result = callOut(() => context.runInAsyncScope(callback, undefined, ...args));
      if (reaction.gives !== 'stage' && !isThenable(result)) return finish(true, result);
      if (result === target) throw new TypeError('A callback returned its own stage, which would wait for ever.');
      const inner = callOut(() => context.runInAsyncScope(asFuture, undefined, result as PromiseLike<unknown>));
      whenReady({ futures: [inner], wait: 'all' }, target, () => {
        if (reaction.gives === 'source' && !sourceSucceeded) inner._markRead();
        else target._shareFailure(inner);
        finish(inner._outcome === 'succeeded', inner._result);
      });
    } catch (error) {
      finish(false, error);
    }
  });
}
