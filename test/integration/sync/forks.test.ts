import { ForkJoinPool, taskModule } from 'forkline';
import { AbandonedLockError, CountDownLatch, Mutex } from 'forkline/sync';
import { afterAll, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { waitsOf } from './support.js';

const tasks = taskModule(fixture('sync/forks.mjs'));
const pool = new ForkJoinPool({ parallelism: 2 });
afterAll(() => pool.close());

test.each([
  ['the main thread', new CountDownLatch(1)],
  ['the forking task', undefined],
])('a latch that %s made arrives as itself in a stolen fork', async (_, latch) => {
  expect(await pool.invoke(tasks.waitForThief(latch))).toEqual({ wasStolen: true, isLatch: true, cameBack: true });
});

test('a lock that a stolen fork never unlocks is abandoned', async () => {
  const mutex = new Mutex();
  await pool.invoke(tasks.waitForThief(undefined, mutex));
  await expect(mutex.lock(10_000)).rejects.toBeInstanceOf(AbandonedLockError);
});

test('a wait in a stolen fork is shown, and answers to an interrupt of its tree', async () => {
  const future = pool.submit(tasks.waitInThief(new CountDownLatch(1), new CountDownLatch(1, { name: 'gate' })));
  await expect.poll(() => waitsOf(pool)).toContain('CountDownLatch "gate"');
  future.cancel(true);
  await expect.poll(() => waitsOf(pool)).toEqual([]);
  expect(pool.stats().threadRestarts).toBe(0);
});
