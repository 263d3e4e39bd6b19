// What all waits of the main thread have in common: their limits, their cost, and leaving the event loop its turn.
import { getEventListeners } from 'node:events';
import { CompletableFuture, ExecutorCompletionService, TimeoutError } from 'forkline';
import { BlockingQueue, CountDownLatch, Mutex, Semaphore } from 'forkline/sync';
import { sleep } from 'forkline/task';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failureOf, occupy, poolForTest, range, tasks } from '../../support/pool.js';

const lockedMutex = () => {
  const mutex = new Mutex();
  mutex.lockSync();
  return mutex;
};

/** Waits that nothing but their limits will end, and what each gives at its timeout. */
const waits = {
  get: [(_, limits) => new CompletableFuture().get(limits), TimeoutError],
  take: [(pool, limits) => new ExecutorCompletionService(pool).take(limits), TimeoutError],
  poll: [(pool, limits) => new ExecutorCompletionService(pool).poll(limits), undefined],
  awaitTermination: [(pool, limits) => pool.awaitTermination(limits), false],
  invokeAny: [(pool, limits) => pool.invokeAny([tasks.echo(1)], limits), TimeoutError],
  latch: [(_, limits) => new CountDownLatch(1).wait(limits), false],
  lock: [(_, limits) => lockedMutex().lock(limits), TimeoutError],
  acquire: [(_, limits) => new Semaphore(0).acquire(1, limits), TimeoutError],
  'take from a queue': [(_, limits) => new BlockingQueue().take(limits), TimeoutError],
};

describe.each(Object.entries(waits))('%s', (_, [wait, atTimeout]) => {
  const pausedPool = () => {
    const pool = poolForTest();
    pool.pause();
    return pool;
  };

  test('takes a negative timeout as none at all', async () => {
    for (const timeoutMs of [-1, -Infinity]) {
      expect(await wait(pausedPool(), { timeoutMs }).catch((error) => error.constructor)).toBe(atTimeout);
    }
  });

  test('ends with the reason of its signal, and all its waiters share one listener', async () => {
    const [pool, controller] = [pausedPool(), new AbortController()];
    const { signal } = controller;
    await wait(pool, { signal, timeoutMs: 1 }).catch(() => {});
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
    const failures = range(20).map(() => failureOf(wait(pool, { signal })));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    controller.abort('enough');
    failures.push(failureOf(wait(pool, { signal })));
    expect(new Set(await Promise.all(failures))).toEqual(new Set(['enough']));
  });
});

test('a negative timeout still gives what is there', async () => {
  expect(await CompletableFuture.completedFuture(1).get(-5)).toBe(1);
  expect(new Semaphore(1).tryAcquireSync(1, -5)).toBe(true);
  expect(await new CompletableFuture().completeOnTimeout('late', -5)).toBe('late');
  expect(await sleep(-5)).toBeUndefined();
});

test('callers of put share one listener, and an abort cancels them all', async () => {
  const [pool, controller] = [poolForTest({ queueCapacity: 0 }), new AbortController()];
  await occupy(pool);
  const failures = range(20).map(() => failureOf(pool.put(tasks.echo(1), { signal: controller.signal })));
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  controller.abort('enough');
  for (const error of await Promise.all(failures)) {
    expect(error).toMatchObject({ name: 'CancellationError', cause: 'enough' });
  }
});

describe('a timer gets its turn during an endless loop over', () => {
  function* endless() {
    for (;;) yield 1;
  }
  /** Tasks that the pool discards, whose futures are done at once. */
  const discarding = () => {
    const pool = poolForTest({ rejection: 'discard' });
    pool.shutdown();
    return pool;
  };
  const loops = {
    put() {
      const pool = poolForTest();
      return () => pool.put(tasks.echo(1));
    },
    map() {
      const results = poolForTest().map(endless(), (item) => tasks.echo(item), { concurrency: Infinity });
      onTestFinished(() => void results.return?.());
      return () => results.next();
    },
    invokeAll() {
      const pool = discarding();
      return () => pool.invokeAll([tasks.echo(1)]);
    },
    'a completion service'() {
      const service = new ExecutorCompletionService(discarding());
      return () => service.submit(tasks.echo(1)) && service.take();
    },
    'a free mutex'() {
      const mutex = new Mutex();
      return () => mutex.withLock(() => {});
    },
  };

  test.each(Object.entries(loops))('%s', async (_, makeStep) => {
    const step = makeStep();
    let hasRung = false;
    setTimeout(() => {
      hasRung = true;
    }, 1);
    for (let steps = 0; steps < 500_000 && !hasRung; steps++) await step();
    expect(hasRung).toBe(true);
  });
});
