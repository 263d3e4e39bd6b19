import { CancellationError, RejectedExecutionError, ThreadPoolExecutor, TimeoutError } from 'forkline';
import { describe, expect, test } from 'vitest';
import { stoppedAfterTest } from '../../support/pool.js';
import { gated, Turnstile } from '../../support/turnstile.js';

const newPool = (options = {}) => stoppedAfterTest(new ThreadPoolExecutor({ threads: 2, ...options }));
const states = (futures) => futures.map((future) => future.state);

describe('invokeAll', () => {
  test('gives every future, done and in order, whatever fails', async () => {
    const pool = newPool();
    const futures = await pool.invokeAll(new Set([gated.stamp(10), gated.fail('bad'), gated.echo(3)]));
    expect([states(futures), futures[2].resultNow()]).toEqual([['succeeded', 'failed', 'succeeded'], 3]);
    expect(await pool.invokeAll([])).toEqual([]);
  });

  test('submits nothing after its deadline, and gives cancelled futures for the rest', async () => {
    const pool = newPool();
    const slowToCopy = {
      get value() {
        return Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
      },
    };
    const futures = await pool.invokeAll([gated.echo(slowToCopy), gated.echo(2), gated.echo(3)], { timeoutMs: 20 });
    expect(states(futures).slice(1)).toEqual(['cancelled', 'cancelled']);
    expect(pool.stats().submitted).toBeLessThanOrEqual(1);
  });

  test('at the timeout it interrupts the running and cancels the queued', async () => {
    const pool = newPool({ threads: 1 });
    await pool.submit(gated.echo(0));
    const [running, queued] = [new Turnstile(), new Turnstile()];
    const batch = pool.invokeAll([gated.echo(1), running.pass(), queued.count()], { timeoutMs: 30 });
    // Holding the event loop keeps the timeout back until the second task runs, on however slow a machine.
    while (running.entered === 0 || pool.stats().succeeded < 2);
    expect(states(await batch)).toEqual(['succeeded', 'cancelled', 'cancelled']);
    await pool.close();
    expect([running.left, queued.entered]).toEqual([1, 0]);
  });
});

describe('invokeAny', () => {
  test('skips failures, and cancels the rest', async () => {
    const pool = newPool();
    expect(await pool.invokeAny([new Turnstile().pass(), gated.fail('bad'), gated.echo('won')])).toBe('won');
    expect(pool.stats()).toMatchObject({ succeeded: 1, failed: 1, cancelled: 1 });
  });

  test('with no success it rejects with the last failure as the cause', async () => {
    const batch = newPool({ threads: 1 }).invokeAny([gated.fail('first'), gated.fail('last')]);
    await expect(batch).rejects.toMatchObject({ name: 'ExecutionError', cause: { message: 'last' } });
  });

  test('settles when shutdownNow cancels the batch', async () => {
    const pool = newPool();
    const batch = pool.invokeAny([new Turnstile().pass()]);
    pool.shutdownNow();
    await expect(batch).rejects.toMatchObject({ name: 'ExecutionError', cause: expect.any(CancellationError) });
  });

  test('at the timeout it rejects and cancels all', async () => {
    const pool = newPool();
    await expect(pool.invokeAny([new Turnstile().pass()], { timeoutMs: 20 })).rejects.toBeInstanceOf(TimeoutError);
    expect(pool.stats()).toMatchObject({ queued: 0, running: 0, succeeded: 0 });
  });

  test('rejects an empty list', async () => {
    await expect(newPool().invokeAny([])).rejects.toThrow(/at least one task/);
  });
});

describe.each(['invokeAll', 'invokeAny'] as const)('%s', (method) => {
  test('a bad batch starts nothing', async () => {
    const pool = newPool();
    await expect(pool[method]([gated.echo(1), null as never])).rejects.toThrow(/must be a Task, but it is null/);
    await expect(pool[method](gated.echo(1) as never)).rejects.toThrow(/iterable of tasks/);
    expect(() => pool[method]([], { timeout: 1 } as never)).toThrow(/"timeout" is not an option/);
    expect(pool.stats().submitted).toBe(0);
  });

  test('a refused task cancels those before it', async () => {
    const pool = newPool({ threads: 1, queueCapacity: 1 });
    await expect(pool[method](Array(3).fill(new Turnstile().pass()))).rejects.toBeInstanceOf(RejectedExecutionError);
    expect(pool.stats()).toMatchObject({ submitted: 2, cancelled: 2 });
  });
});

test('execute hands failures, and not cancellations, to onError', async () => {
  const errors: unknown[] = [];
  const pool = newPool({ onError: (error, task) => errors.push([error.message, task.name]) });
  pool.execute(gated.fail('bad'));
  pool.execute(gated.echo(1), { signal: AbortSignal.abort() });
  await pool.close();
  expect(errors).toEqual([['bad', 'gated.fail']]);
});

test('awaitTermination is false until the executor is shut down and its work is done', async () => {
  const pool = newPool();
  const gate = new Turnstile();
  pool.submit(gate.pass());
  const patient = pool.awaitTermination();
  expect(await pool.awaitTermination(0)).toBe(false);
  const disposed = pool[Symbol.asyncDispose]();
  expect([await pool.awaitTermination(5), pool.isShutdown(), pool.isTerminated()]).toEqual([false, true, false]);
  gate.open();
  await disposed;
  expect([await patient, await pool.awaitTermination(0), pool.isTerminated()]).toEqual([true, true, true]);
});
