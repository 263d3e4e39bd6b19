import { availableParallelism } from 'node:os';
import { probeOf } from '@forkline/core/observe';
import { RejectedExecutionError, ThreadPoolExecutor } from 'forkline';
import { expect, test } from 'vitest';
import { Gate, Log, occupy, poolForTest, range, stoppedAfterTest, tasks } from '../../support/pool.js';

test('threads start with the first tasks, or with prestart', () => {
  const pool = poolForTest({ threads: 3 });
  expect(pool.stats().poolSize).toBe(0);
  pool.submit(tasks.add(1, 2));
  expect(pool.stats().poolSize).toBe(1);
  expect([pool.prestart(), pool.prestart(), pool.stats().poolSize]).toEqual([2, 0, 3]);
});

test('the default size is no more than the cores of the machine', () => {
  const { coreThreads, maxThreads } = probeOf(stoppedAfterTest(new ThreadPoolExecutor())).sizing();
  expect(coreThreads).toBe(maxThreads);
  expect(range(availableParallelism())).toContain(maxThreads - 1);
});

test('with a bounded queue the pool grows past its core only when the queue is full', async () => {
  const pool = poolForTest({ coreThreads: 1, maxThreads: 3, queueCapacity: 2 });
  const gate = new Gate();
  const submit = () => pool.submit(tasks.hold(gate.words));
  expect(range(5).map(() => submit() && pool.stats().poolSize)).toEqual([1, 1, 1, 2, 3]);
  expect(submit).toThrow(RejectedExecutionError);
  await gate.reachedBy(3);
});

test('with an unbounded queue it grows on backlog, and shrinks to its core after keepAliveMs', async () => {
  const log = new Log();
  const pool = poolForTest({ coreThreads: 1, maxThreads: 3, keepAliveMs: 20, teardown: tasks.recordThread(log.words) });
  const { gate } = await occupy(pool, 3);
  const last = pool.submit(tasks.add(1, 2));
  gate.open();
  await last;
  await expect.poll(() => pool.stats().poolSize).toBe(1);
  expect(await pool.awaitTermination(60)).toBe(false);
  expect(pool.stats()).toMatchObject({ poolSize: 1, largestPoolSize: 3, threadRestarts: 0 });
  expect(log.entries).toHaveLength(2);
});

test.each([
  { threads: 2, allowCoreTimeout: true },
  { coreThreads: 0, maxThreads: 2, queueCapacity: 9 },
])('a pool with %j shrinks to nothing and starts again', async (options) => {
  const pool = poolForTest({ ...options, keepAliveMs: 0 });
  for (const n of range(2)) {
    expect(await pool.submit(tasks.add(n, 0))).toBe(n);
    await expect.poll(() => pool.stats().poolSize).toBe(0);
  }
});

test('configure grows the pool for the tasks that wait', async () => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  for (const _ of range(3)) pool.submit(tasks.hold(gate.words));
  pool.configure({ coreThreads: 3, maxThreads: 3 });
  await gate.reachedBy(3);
  expect(pool.stats()).toMatchObject({ poolSize: 3, running: 3, queued: 1 });
});

test('configure shrinks the pool and its queue without dropping a task', async () => {
  const pool = poolForTest({ threads: 3 });
  const { gate, held } = await occupy(pool, 3);
  const queued = range(20).map(() => pool.submit(tasks.thread()));
  pool.configure({ coreThreads: 1, maxThreads: 1, queueCapacity: 1 });
  gate.open();
  expect(new Set(await Promise.all(held)).size).toBe(3);
  expect(new Set(await Promise.all(queued)).size).toBe(1);
  await expect.poll(() => pool.stats()).toMatchObject({ poolSize: 1, threadRestarts: 0 });
});

test('a shorter keepAliveMs applies to threads that are already idle', async () => {
  const pool = poolForTest({ threads: 2 });
  pool.prestart();
  pool.configure({ coreThreads: 0, keepAliveMs: 1 });
  await expect.poll(() => pool.stats().poolSize).toBe(0);
});

test('a configure with one bad value changes nothing', () => {
  const pool = poolForTest({ threads: 2 });
  const before = probeOf(pool).sizing();
  expect(() => pool.configure({ queueCapacity: 1, coreThreads: 3 })).toThrow('coreThreads (3) must not be above');
  expect(() => pool.configure({ maxThreads: 4, keepAliveMs: -1 })).toThrow('keepAliveMs');
  expect(() => pool.configure({ threads: 4 })).toThrow('"threads" is not an option of configure');
  expect(probeOf(pool).sizing()).toEqual(before);
});

test("growth: 'eager' starts threads up to the maximum before it queues, and then fills the queue", async () => {
  const pool = poolForTest({ coreThreads: 1, maxThreads: 3, queueCapacity: 2, growth: 'eager' });
  await occupy(pool, 3);
  pool.submit(tasks.add(1, 2));
  pool.submit(tasks.add(1, 2));
  expect(() => pool.submit(tasks.add(1, 2))).toThrow('is full');
  expect(pool.stats()).toMatchObject({ poolSize: 3, running: 3, queued: 2 });
  expect(probeOf(pool).sizing().growth).toBe('eager');
  expect(() => poolForTest({ growth: 'fast' })).toThrow('growth must be "queue-first" or "eager"');
});
