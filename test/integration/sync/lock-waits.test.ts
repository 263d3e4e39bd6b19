import { lockWaits } from '@forkline/core/observe';
import { ForkJoinPool } from 'forkline';
import { ConcurrentMap, CyclicBarrier, Mutex, ReadWriteLock, Semaphore, StampedLock } from 'forkline/sync';
import { expect, test } from 'vitest';
import { poolForTest, stoppedAfterTest } from '../../support/pool.js';
import { meetings, tasks } from './support.js';

test('a cycle through every kind of lock and several pools shows who waits for whom, until it ends', async () => {
  // Each task holds one lock in the first way, and waits for the next one in that lock's second way.
  const locks = [
    [new Mutex({ name: 'a' }), 'withLock', 'lock', 'Mutex "a"', 'write'],
    [new ReadWriteLock(), 'withReadLock', 'withWriteLockSync', 'ReadWriteLock', 'read'],
    [new StampedLock(), 'writeLock', 'readLockSync', 'StampedLock', 'write'],
    [new ConcurrentMap(), 'compute', 'compute', 'the key "key" of ConcurrentMap', 'write'],
    [new Semaphore(1), 'withPermit', 'withPermit', 'Semaphore', 'permits'],
  ] as const;
  const nextOf = (index) => (index + 1) % locks.length;
  const pools = [poolForTest({ threads: 4 }), stoppedAfterTest(new ForkJoinPool({ parallelism: 1 }))];
  const allHold = new CyclicBarrier(locks.length);
  const futures = locks.map(([lock, how], index) => {
    const [next, , nextHow] = locks[nextOf(index)];
    return pools[Number(index === 0)].submit(meetings.takeBoth([lock, how], [next, nextHow], allHold));
  });
  const waitOf = (future) => lockWaits().find(({ taskId }) => taskId === future.id);
  const expected = locks.map((_, index) => {
    const [, , how, lockName, mode] = locks[nextOf(index)];
    const holders = [{ taskId: futures[nextOf(index)].id, mode }];
    return { lockName, blocksThread: how.endsWith('Sync'), isTimed: false, holders };
  });
  await expect.poll(() => futures.map(waitOf), { interval: 50 }).toMatchObject(expected);
  expect(new Set(lockWaits().map(({ lockId }) => lockId)).size).toBe(locks.length);
  for (const pool of pools) pool.shutdownNow();
  await Promise.all(pools.map((pool) => pool.awaitTermination()));
  expect(lockWaits()).toEqual([]);
});

test('a holder that does not wait is known by its thread, and all waiters know the lock by one id', async () => {
  const [mutex, pool] = [new Mutex(), poolForTest({ tasksPerThread: 2 })];
  mutex.lockSync();
  const futures = [undefined, 60_000].map((timeoutMs) => pool.submit(tasks.call(mutex, 'lock', timeoutMs)));
  const holders = [{ threadId: 0, taskId: undefined }];
  await expect.poll(lockWaits, { interval: 50 }).toMatchObject([
    { taskId: futures[0].id, isTimed: false, holders },
    { taskId: futures[1].id, isTimed: true, holders },
  ]);
  expect(new Set(lockWaits().map(({ lockId }) => lockId)).size).toBe(1);
});
