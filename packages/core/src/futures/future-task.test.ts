import { inspect } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { CancellationError, ExecutionError, TimeoutError } from '../errors.js';
import { CompletableFuture } from './completable-future.js';
import { FutureTask } from './future-task.js';

const boom = new Error('boom');
const fail = () => {
  throw boom;
};

class Hooked<T> extends FutureTask<T> {
  calls: string[] = [];
  override done() {
    this.calls.push(`done:${this.state}`);
  }
  override set(value: T) {
    this.calls.push('set');
    super.set(value);
  }
  override setException(error: unknown) {
    this.calls.push('setException');
    super.setException(error);
  }
  override runAndReset() {
    return super.runAndReset();
  }
}

describe('run', () => {
  test('is pending until run, then settles synchronously, and runs once', async () => {
    const work = vi.fn(() => 7);
    const future = new FutureTask(work);
    expect([future.state, future.isDone(), work.mock.calls.length]).toEqual(['pending', false, 0]);
    expect(() => future.resultNow()).toThrow(/pending/);
    future.run();
    expect(future.resultNow()).toBe(7);
    expect(() => future.exceptionNow()).toThrow(/succeeded/);
    await future.run();
    expect(work).toHaveBeenCalledExactlyOnceWith();
    expect([await future, await future.get(0), future.cancel(true)]).toEqual([7, 7, false]);
  });

  test('async work is running until it ends, and a second run meanwhile does nothing', async () => {
    const gate = new CompletableFuture<number>();
    const work = vi.fn(async () => gate);
    const future = new FutureTask(work);
    const first = future.run();
    await future.run();
    expect(future.state).toBe('running');
    gate.complete(3);
    await first;
    expect([future.resultNow(), work.mock.calls.length]).toEqual([3, 1]);
  });

  test.each([fail, async () => fail()])('a failure goes to the future and not to the caller of run', async (work) => {
    const future = new FutureTask(work);
    await future.run();
    expect(future.exceptionNow()).toBe(boom);
    await expect(future).rejects.toBe(boom);
    const wrapped = await future.get().catch((error) => error);
    expect(wrapped).toBeInstanceOf(ExecutionError);
    expect(wrapped.cause).toBe(boom);
  });

  test('refuses work that is neither a task nor a function', () => {
    expect(() => new FutureTask(null as never)).toThrow(/must be a Task or a function, but it is null/);
  });

  test('a timed get gives up without cancelling', async () => {
    const future = new FutureTask(() => 1);
    await expect(future.get(1)).rejects.toBeInstanceOf(TimeoutError);
    const waits = [future.get(), future.get(60_000)];
    future.run();
    expect(await Promise.all(waits)).toEqual([1, 1]);
  });
});

describe.each([false, true])('cancel(%s)', (interrupt) => {
  test('before run, the work never runs and a second cancel is false', async () => {
    const work = vi.fn();
    const future = new Hooked(work);
    expect([future.cancel(interrupt), future.cancel(interrupt)]).toEqual([true, false]);
    await future.run();
    expect(await future.runAndReset()).toBe(false);
    expect(work).not.toHaveBeenCalled();
    expect(future.calls).toEqual(['done:cancelled']);
    await expect(future.get()).rejects.toBeInstanceOf(CancellationError);
    expect(() => future.exceptionNow()).toThrow(/cancelled/);
  });

  test('while running, it settles at once and the result is ignored', async () => {
    const gate = new CompletableFuture<number>();
    const future = new FutureTask(() => gate);
    const run = future.run();
    expect(future.cancel(interrupt)).toBe(true);
    await expect(future).rejects.toBeInstanceOf(CancellationError);
    gate.complete(1);
    await run;
    expect(future.state).toBe('cancelled');
  });
});

describe('hooks', () => {
  test('a value goes through set, an error through setException, and done follows once', async () => {
    const [good, bad] = [new Hooked(() => 1), new Hooked(fail)];
    await Promise.all([good.run(), bad.run()]);
    good.cancel();
    expect(good.calls).toEqual(['set', 'done:succeeded']);
    expect(bad.calls).toEqual(['setException', 'done:failed']);
  });

  test('the first of set and setException wins, and the work no longer runs', async () => {
    const work = vi.fn(() => 1);
    const future = new Hooked(work);
    future.set(2);
    future.set(3);
    future.setException(boom);
    await future.run();
    expect([future.resultNow(), work.mock.calls.length]).toEqual([2, 0]);
  });

  test('an override of set that throws fails the future', async () => {
    const future = Object.assign(new Hooked(() => 1), { set: fail });
    await future.run();
    expect(future.exceptionNow()).toBe(boom);
  });

  test('an override of done that throws is a warning, and the result stands', async () => {
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const future = Object.assign(new Hooked(() => 1), { done: fail });
    await future.run();
    expect(future.resultNow()).toBe(1);
    expect(warning.mock.calls[0][0]).toMatch(/done\(\).*boom/);
    warning.mockRestore();
  });

  test('runAndReset repeats the work until it throws', async () => {
    let runs = 0;
    const future = new Hooked(() => (++runs < 3 ? runs : fail()));
    expect([await future.runAndReset(), await future.runAndReset(), future.state]).toEqual([true, true, 'pending']);
    expect([await future.runAndReset(), await future.runAndReset(), runs]).toEqual([false, false, 3]);
    expect(future.calls).toEqual(['setException', 'done:failed']);
  });

  test('runAndReset is false when the run is cancelled meanwhile', async () => {
    const future: Hooked<boolean> = new Hooked(() => future.cancel());
    expect([await future.runAndReset(), future.state]).toEqual([false, 'cancelled']);
  });
});

describe('deferred', () => {
  test.each([
    ['await', (future) => future],
    ['get', (future) => future.get()],
    ['catch', (future) => future.catch(fail)],
    ['finally', (future) => future.finally(() => {})],
    ['a stage', (future) => CompletableFuture.from(future)],
  ])('starts on %s, once', async (_, wait) => {
    const work = vi.fn(() => 5);
    const future = FutureTask.deferred(work);
    await new Promise(setImmediate);
    expect([future.state, future.isDone(), work.mock.calls.length]).toEqual(['pending', false, 0]);
    expect(await Promise.all([wait(future), wait(future)])).toEqual([5, 5]);
    expect(work).toHaveBeenCalledOnce();
  });

  test('never runs if it is cancelled first', async () => {
    const work = vi.fn();
    const future = FutureTask.deferred(work);
    future.cancel();
    await expect(future).rejects.toBeInstanceOf(CancellationError);
    expect(work).not.toHaveBeenCalled();
  });
});

test('a future prints as its id, state and result', () => {
  const future = new FutureTask(() => [1]);
  expect(inspect(future)).toBe(`FutureTask { id: '${future.id}', state: 'pending' }`);
  expect(`${future}`).toBe(`FutureTask ${future.id} (pending)`);
  future.run();
  expect(inspect(future)).toBe(`FutureTask { id: '${future.id}', state: 'succeeded', value: [ 1 ] }`);
});
