// Every way to submit a task, against every way for it to end, on pools with the most and the least of each option.
import { getEventListeners } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { ForkJoinPool, type Future, ScheduledThreadPoolExecutor, ThreadPoolExecutor, taskModule } from 'forkline';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { Order } from '../../fixtures/pool/endings.mjs';
import { fixture } from '../../support/fixtures.js';
import { expectCountsAddUp, sharedWords } from '../../support/pool.js';

const tasks = taskModule(fixture('pool/endings.mjs'));

async function lastOf(items) {
  let last: unknown;
  for await (last of items);
  return last;
}

/** Each gives what its caller would await. */
const ways = {
  submit: { start: (pool, args, options) => pool.submit(tasks.plain(...args), options) },
  put: { start: async (pool, args, options) => (await pool.put(tasks.plain(...args), options)).future },
  map: {
    start: (pool, args) => lastOf(pool.map([args], (each) => tasks.plain(...each))),
    lacks: ['timeout', 'signal'],
  },
  stream: { start: (pool, args, options) => lastOf(pool.stream(tasks.streamed(...args), options)) },
  invokeAll: {
    start: async (pool, args, { timeoutMs, signal }) =>
      (await pool.invokeAll([tasks.plain(...args)], { timeoutMs, signal }))[0],
    // Its limits are those of the whole batch.
    gives: { timeout: ['cancelled', 'CancellationError'], signal: ['cancelled', 'AbortError'] },
  },
  schedule: {
    Pool: ScheduledThreadPoolExecutor,
    start: (pool, args, options) => pool.keep(pool.schedule(tasks.plain(...args), 1, options)),
  },
  fork: { Pool: ForkJoinPool, start: (pool, args, options) => pool.submit(tasks.forked(...args), options) },
};

/** How to end a running task, and then the state of its future and what its caller gets. */
const ends = {
  result: [({ order }) => order(Order.Return), 'succeeded', 'done'],
  throw: [({ order }) => order(Order.Throw), 'failed', 'RangeError'],
  'cancel()': [({ future, order }) => future.cancel() && order(Order.Return), 'cancelled', 'CancellationError'],
  'cancel(true)': [({ future }) => future.cancel(true), 'cancelled', 'CancellationError'],
  timeout: [() => {}, 'failed', 'TimeoutError'],
  signal: [({ controller }) => controller.abort(), 'cancelled', 'CancellationError'],
  'thread death': [({ order }) => order(Order.Die), 'failed', 'WorkerLostError'],
  shutdown: [({ pool, order }) => pool.shutdown() ?? order(Order.Return), 'succeeded', 'done'],
  shutdownNow: [({ pool }) => pool.shutdownNow(), 'cancelled', 'CancellationError'],
};

const extremes = {
  usual: { threadOptions: {}, poolOptions: {}, submitOptions: {}, shortMs: 20 },
  least: {
    threadOptions: { interruptGraceMs: 0, spinMs: 0, teardownTimeoutMs: 0, onError() {} },
    poolOptions: { queueCapacity: 0, keepAliveMs: 0, allowCoreTimeout: true },
    submitOptions: { priority: -Number.MAX_VALUE, key: '' },
    shortMs: -Infinity,
  },
  most: {
    threadOptions: { interruptGraceMs: Infinity, spinMs: 10, teardownTimeoutMs: Infinity, beforeExecute() {} },
    poolOptions: { queueCapacity: Number.MAX_SAFE_INTEGER, keepAliveMs: Infinity, tasksPerThread: 4096 },
    submitOptions: { priority: Number.MAX_VALUE, key: Number.MAX_VALUE, timeoutMs: Number.MAX_VALUE },
    shortMs: 20,
  },
};

/** A pool of one thread that shows the future of its last task, however that was submitted. */
function poolOf(Pool, { threadOptions, poolOptions }) {
  class Showing extends Pool {
    last: Future<unknown> | undefined;
    keep(future) {
      this.last = future;
      return future;
    }
    newTaskFor(task) {
      return this.keep(super.newTaskFor(task));
    }
  }
  return new Showing({
    ...threadOptions,
    ...(Pool === ForkJoinPool ? { parallelism: 1 } : { threads: 1, ...poolOptions }),
  });
}

/** Runs one task to its end. Gives what was seen, and all that the pool must let go of. */
async function run(pool, way, endName, { submitOptions, shortMs }, controller) {
  const [cells, payload] = [sharedWords(2), { bytes: new Uint8Array(1000) }];
  const isTimed = endName === 'timeout';
  const options = { ...submitOptions, signal: controller.signal, ...(isTimed && { timeoutMs: shortMs }) };
  const given = Promise.resolve(way.start(pool, [cells, payload], options)).catch((error) => error.name);
  if (!isTimed) await vi.waitUntil(() => Atomics.load(cells, 1), { interval: 1, timeout: 30_000 });
  // Read only now, because `map` and `put` may give the event loop a turn before they submit.
  ends[endName][0]({ pool, future: pool.last, controller, order: (order) => Atomics.store(cells, 0, order) });
  const result = await given;
  const future = pool.last;
  pool.last = undefined;
  // A batch whose deadline has passed submits nothing.
  const state = future?.state ?? 'cancelled';
  return { seen: [state, result], held: [payload, cells.buffer, future ?? {}] };
}

describe.each(Object.entries(extremes))('with the %s options', (_, extreme) => {
  describe.each(Object.entries(ways))('%s', (_, way) => {
    /** Serves cell after cell, until one shuts it down. */
    let pool: ReturnType<typeof poolOf> | undefined;
    afterAll(() => void pool?.shutdownNow());
    /** Collecting is slow, so it is done for several cells at once. */
    const leftovers: { end: string; reference: WeakRef<object> }[] = [];
    const controllers: AbortController[] = [];

    async function cell(end: string) {
      pool ??= poolOf(way.Pool ?? ThreadPoolExecutor, extreme);
      pool.last = undefined;
      const controller = new AbortController();
      controllers.push(controller);
      const { seen, held } = await run(pool, way, end, extreme, controller);
      expect(seen).toEqual(way.gives?.[end] ?? ends[end].slice(1));
      expect(getEventListeners(controller.signal, 'abort')).toEqual([]);

      const { key } = extreme.submitOptions;
      if (pool.isShutdown()) await pool.close();
      else expect(await (await pool.put(tasks.echo('usable'), { key })).future).toBe('usable');
      expect(pool.stats()).toMatchObject({ scheduled: 0, queued: 0, running: 0 });
      expectCountsAddUp(pool);
      if (pool.isShutdown()) held.push(pool);
      leftovers.push(...held.map((each) => ({ end, reference: new WeakRef(each) })));
      if (pool.isShutdown()) pool = undefined;
    }

    async function expectNothingKept() {
      const kept = async () => {
        await turn();
        globalThis.gc?.();
        return leftovers.flatMap(({ end, reference }) =>
          reference.deref() ? [`${end}: ${reference.deref()?.constructor.name}`] : [],
        );
      };
      await expect.poll(kept, { interval: 100 }).toEqual([]);
    }

    const applicable = Object.keys(ends).filter((end) => !way.lacks?.includes(end));
    const firstToEndThread = applicable.indexOf('thread death');
    test.each(applicable.slice(0, firstToEndThread))('ends by %s', cell);
    test('keeps nothing of those while the pool and the signals live', expectNothingKept);
    test.each(applicable.slice(firstToEndThread))('ends by %s', cell);
    test('keeps nothing of those, nor the closed pools', expectNothingKept);
  });
});
