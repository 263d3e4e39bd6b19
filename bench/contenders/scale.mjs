// Measurements of how time and memory grow with the amount of work.
import assert from 'node:assert/strict';
import { timed } from '../lib/figures.mjs';
import { openPool } from '../pools/common.mjs';
import { holdThreads } from './gate.mjs';
import { retainedBytes } from './memory.mjs';

const HOUR_MS = 3_600_000;

/** The mean time of `repeats` runs. Small runs are repeated so that they too pay for their garbage. */
async function meanTime(repeats, run) {
  globalThis.gc();
  const ms = await timed(async () => {
    for (let repeat = 0; repeat < repeats; repeat++) await run();
  });
  return ms / repeats;
}

function submitAll(pool, count) {
  const add = pool.caller('add');
  const pending = [];
  for (let index = 0; index < count; index++) pending.push(add({ a: index, b: 1 }));
  return pending;
}

const measurements = {
  queueTime: (pool, { count, repeats }) =>
    meanTime(repeats, async () => {
      const pending = submitAll(pool, count);
      for (let index = 0; index < count; index++) assert.equal(await pending[index], index + 1);
    }),

  /** The threads stay held, because a peer would need minutes to run these. */
  async queueBytes(pool, { count }) {
    await holdThreads(pool);
    const before = retainedBytes();
    const pending = submitAll(pool, count);
    await new Promise(setImmediate);
    return (retainedBytes() - before) / pending.length;
  },

  async mapMemory({ executor }, { count }) {
    const { tasks } = await import('../pools/forkline.mjs');
    function* items() {
      for (let item = 0; item < count; item++) yield item;
    }
    const checkpoints = [];
    const start = performance.now();
    let seen = 0;
    for await (const sum of executor.map(items(), (a) => tasks.add({ a, b: 1 }))) {
      assert.equal(sum, ++seen);
      if (seen % (count / 10) === 0)
        checkpoints.push({ retained: retainedBytes(), resident: process.memoryUsage.rss() });
    }
    assert.equal(seen, count);
    return { checkpoints, rate: (count / (performance.now() - start)) * 1000 };
  },

  async scheduleTime(_pool, { count, repeats }) {
    const { ScheduledThreadPoolExecutor } = await import('forkline');
    const { tasks } = await import('../pools/forkline.mjs');
    const scheduler = new ScheduledThreadPoolExecutor({ threads: 1 });
    const ms = await meanTime(repeats, async () => {
      const futures = [];
      for (let a = 0; a < count; a++) {
        // Multiplying by a prime scatters the due times, so the cancels fall all over the heap.
        futures.push(scheduler.schedule(tasks.add({ a, b: 1 }), HOUR_MS + ((a * 7_919) % count)));
      }
      for (const future of futures) future.cancel();
    });
    const { scheduled, cancelled } = scheduler.stats();
    assert.deepEqual({ scheduled, cancelled }, { scheduled: 0, cancelled: count * repeats });
    await scheduler.close();
    return ms;
  },
};

export default async function prepare({ pool }) {
  const opened = await openPool(pool);
  return ({ measurement, ...parameters }) => measurements[measurement](opened, parameters);
}
