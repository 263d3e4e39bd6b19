import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test, vi } from 'vitest';
import { volume } from '../../../../test/support/volume.js';
import { CancellationError, ExecutionError, TimeoutError } from '../errors.js';
import { CompletableFuture } from './completable-future.js';

const { allOf, anyOf, completedFuture, failedFuture, from } = CompletableFuture;
const boom = new Error('boom');
const pending = <T = unknown>() => new CompletableFuture<T>();
const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;

describe('completing', () => {
  test('the first completion wins', async () => {
    const future = pending();
    expect([future.state, future.getNow('absent'), future.isCompletedExceptionally()]).toEqual([
      'pending',
      'absent',
      false,
    ]);
    expect([future.complete(undefined), future.complete(2), future.completeExceptionally(boom)]).toEqual([
      true,
      false,
      false,
    ]);
    expect([future.cancel(), future.getNow('absent'), await future.join()]).toEqual([false, undefined, undefined]);
  });

  test('an error is unwrapped everywhere but in get', async () => {
    const future = failedFuture(boom);
    expect([future.isCompletedExceptionally(), future.isCancelled()]).toEqual([true, false]);
    expect(() => future.getNow(1)).toThrow(boom);
    await expect(future.join()).rejects.toBe(boom);
    await expect(future.thenApply(String).toPromise()).rejects.toBe(boom);
    await expect(future.get()).rejects.toMatchObject({ name: 'ExecutionError', cause: boom });
  });

  test('a second cancel is true, and dependents fail without being cancelled', async () => {
    const future = pending();
    const dependent = future.thenApply(String);
    expect([future.cancel(), future.cancel(true), future.isCompletedExceptionally()]).toEqual([true, true, true]);
    await expect(future.get()).rejects.toBeInstanceOf(CancellationError);
    expect([dependent.state, dependent.cancel()]).toEqual(['failed', false]);
    expect(dependent.exceptionNow()).toBeInstanceOf(CancellationError);
    await expect(dependent.get()).rejects.toBeInstanceOf(ExecutionError);
  });

  test('completing with a CancellationError cancels', () => {
    expect(failedFuture(new CancellationError('no')).isCancelled()).toBe(true);
  });

  test('a dependent that is settled first skips its callback and leaves its source alone', () => {
    const source = pending();
    const callback = vi.fn();
    source.thenApply(callback).cancel(true);
    source.thenApply(callback).complete(1);
    expect([source.state, source.getNumberOfDependents()]).toEqual(['pending', 0]);
    source.complete(1);
    expect(callback).not.toHaveBeenCalled();
  });

  test('obtruding changes what later readers see, and runs no stage twice', async () => {
    const future = pending();
    const callback = vi.fn();
    future.thenAccept(callback);
    const early = future.toPromise();
    future.obtrudeValue(1);
    future.obtrudeException(boom);
    await expect(future).rejects.toBe(boom);
    future.obtrudeValue(2);
    expect([await early, await future, future.thenApply(String).resultNow()]).toEqual([1, 2, '2']);
    expect(callback).toHaveBeenCalledExactlyOnceWith(1);
  });

  test('dependents run in the order they were added, before complete returns', () => {
    const future = pending();
    const order: number[] = [];
    for (const index of [0, 1, 2]) future.thenRun(() => order.push(index));
    expect(future.getNumberOfDependents()).toBe(3);
    future.complete(0);
    expect([order, future.getNumberOfDependents()]).toEqual([[0, 1, 2], 0]);
  });

  test('a failure that nobody awaits is no unhandled rejection', async () => {
    const unhandled = vi.fn();
    process.on('unhandledRejection', unhandled);
    failedFuture(boom).thenApply(String);
    completedFuture(1).thenAccept(() => Promise.reject(boom));
    from(Promise.reject(boom));
    await new Promise(setImmediate);
    process.off('unhandledRejection', unhandled);
    expect(unhandled).not.toHaveBeenCalled();
  });
});

describe('timeouts', () => {
  test('orTimeout fails the same future, and completeOnTimeout completes it', async () => {
    const [late, defaulted] = [pending(), pending()];
    const start = performance.now();
    expect(late.orTimeout(15) === late && defaulted.completeOnTimeout('default', 15) === defaulted).toBe(true);
    await expect(late).rejects.toBeInstanceOf(TimeoutError);
    expect(performance.now() - start).toBeGreaterThanOrEqual(15);
    expect([late.state, await defaulted]).toEqual(['failed', 'default']);
  });

  test('settling in time clears the timers', () => {
    const before = timers();
    const future = pending()
      .orTimeout(2 ** 40)
      .completeOnTimeout(0, 60_000);
    expect(timers()).toBe(before + 2);
    future.complete(1);
    future.orTimeout(60_000);
    expect([timers(), future.resultNow()]).toEqual([before, 1]);
  });

  test('a bad duration is refused', () => {
    expect(() => pending().orTimeout(Number.NaN)).toThrow(/timeoutMs/);
    expect(() => CompletableFuture.delayedExecutor(Number.NaN)).toThrow(/delayMs/);
  });
});

describe('allOf and anyOf', () => {
  test('of nothing, allOf is done and anyOf never is', () => {
    expect([allOf().state, allOf([]).state, anyOf().state]).toEqual(['succeeded', 'succeeded', 'pending']);
  });

  test('allOf waits for all even after a failure, and takes the leftmost error', () => {
    const inputs = [pending(), pending(), pending()];
    const all = allOf(...inputs);
    inputs[2].cancel();
    inputs[1].completeExceptionally(boom);
    expect(all.isDone()).toBe(false);
    inputs[0].complete(1);
    expect(all.exceptionNow()).toBe(boom);
  });

  test('allOf takes promises, repeats and one long iterable', async () => {
    const repeated = pending();
    const all = allOf([Promise.resolve(1), ...Array(200_000).fill(repeated)]);
    repeated.complete(1);
    expect(await all).toBeUndefined();
  });

  test('anyOf takes the first outcome of any kind and lets go of the others', () => {
    const forever = pending();
    const [good, bad, cancelled] = [pending(), pending(), pending()];
    const races = [anyOf(forever, good), anyOf(new Set([bad, forever])), anyOf(forever, cancelled)];
    good.complete(1);
    bad.completeExceptionally(boom);
    cancelled.cancel();
    expect(races.map((race) => race.state)).toEqual(['succeeded', 'failed', 'failed']);
    expect(anyOf(forever, good, bad, forever).resultNow()).toBe(1);
    expect(forever.getNumberOfDependents()).toBe(0);
  });

  test('what is no stage is refused', () => {
    expect(() => allOf(pending(), null as never)).toThrow(/must be a future or a promise, but it is null/);
    expect(() => anyOf(undefined as never)).toThrow(/must be a future or a promise/);
  });
});

describe('views', () => {
  test('from follows a promise, a thenable or a future', async () => {
    // biome-ignore lint/suspicious/noThenProperty: a bare thenable
    expect(await from({ then: (resolve) => resolve(2) } as never)).toBe(2);
    await expect(from(Promise.reject(boom))).rejects.toBe(boom);
    const source = pending();
    from(source).cancel();
    const follower = from(source);
    expect(source.state).toBe('pending');
    source.cancel();
    expect(follower.state).toBe('cancelled');
  });

  test('a copy follows its source and cannot change it', () => {
    const source = pending();
    const [kept, changed] = [source.copy(), source.copy()];
    changed.complete(2);
    source.complete(1);
    expect([source, kept, changed].map((future) => future.resultNow())).toEqual([1, 1, 2]);
  });

  test('a minimal stage can be built on but not changed', async () => {
    const source = pending<number>();
    const stage = source.minimalCompletionStage();
    for (const name of ['complete', 'completeExceptionally', 'cancel', 'obtrudeValue', 'orTimeout']) {
      expect(() => stage[name](1)).toThrow(/minimal stage/);
    }
    expect(stage.toCompletableFuture().complete(9)).toBe(true);
    source.complete(1);
    expect([await stage, await stage.thenApply((n) => n + 1), await CompletableFuture.completedStage(3)]).toEqual([
      1, 2, 3,
    ]);
    await expect(CompletableFuture.failedStage(boom)).rejects.toBe(boom);
  });

  test('newIncompleteFuture decides the class of stages', () => {
    class Mine<T> extends CompletableFuture<T> {
      override newIncompleteFuture<U>() {
        return new Mine<U>();
      }
    }
    expect(new Mine().thenApply(String).copy().exceptionally(String)).toBeInstanceOf(Mine);
  });
});

describe('depth', () => {
  // A stack holds about 11,000 calls.
  const LENGTH = volume(20_000, 100_000);

  test.each(['succeeded', 'failed'])('a long chain of stages whose head has %s', (state) => {
    const head = pending<number>();
    let tail = head;
    for (let index = 0; index < LENGTH; index++) tail = index % 2 ? tail.thenApply((n) => n + 2) : anyOf(tail);
    if (state === 'failed') head.completeExceptionally(boom);
    else head.complete(0);
    expect(tail.exceptionally((error) => error).resultNow()).toBe(state === 'failed' ? boom : LENGTH);
  });

  test('a loop by recursive thenCompose over completed futures', () => {
    const loop = (n: number) => completedFuture(n).thenCompose(() => (n < LENGTH ? loop(n + 1) : completedFuture(n)));
    expect(loop(0).resultNow()).toBe(LENGTH);
  });

  test('callbacks that each complete the next future', () => {
    const futures = Array.from({ length: LENGTH + 1 }, () => pending<number>());
    for (let index = 0; index < LENGTH; index++) futures[index].thenAccept((n) => futures[index + 1].complete(n + 1));
    futures[0].complete(0);
    expect(futures[LENGTH].resultNow()).toBe(LENGTH);
  });

  test('stages made inside a callback are synchronous too, anywhere in a long chain', () => {
    const head = pending<number>();
    let tail = head;
    for (let index = 0; index < 1000; index++) {
      tail = tail.thenApply((n) =>
        completedFuture(n)
          .thenApply((m) => m + 1)
          .resultNow(),
      );
    }
    head.complete(0);
    expect(tail.resultNow()).toBe(1000);
  });
});

test('a callback sees the async context of whoever added it', async () => {
  const storage = new AsyncLocalStorage<string>();
  const source = pending();
  const read = () => storage.getStore();
  const seen = [
    storage.run('a', () => source.thenApply(read)),
    storage.run('b', () => source.thenCompose(() => new Promise(setImmediate)).handle(read)),
    storage.run('c', () => source.then(read)),
    source.thenApply(read),
  ];
  storage.run('completer', () => source.complete(1));
  expect(await Promise.all(seen)).toEqual(['a', 'b', 'c', undefined]);
});

test.each([undefined, null])('handle can tell a failure with %s from a success', async (nothing) => {
  const failed = CompletableFuture.failedFuture(nothing);
  expect(await failed.handle((_, error) => error)).toBeInstanceOf(Error);
  await expect(failed.toPromise()).rejects.toBe(nothing);
});
