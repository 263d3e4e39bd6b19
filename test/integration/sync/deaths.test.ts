import { WorkerLostError } from 'forkline';
import { AbandonedLockError, CountDownLatch, Mutex, ReadWriteLock, Semaphore, StampedLock } from 'forkline/sync';
import { describe, expect, test } from 'vitest';
import { poolForTest } from '../../support/pool.js';
import { holdUntilKilled, tasks } from './support.js';

describe('a thread that is killed', () => {
  test('while it holds a mutex: one waiter is told, and the next gets the lock', async () => {
    const mutex = new Mutex({ name: 'accounts' });
    const kill = await holdUntilKilled(mutex, 'withLockSync');
    const waiters = Promise.allSettled([mutex.withLock(() => 'first'), mutex.withLock(() => 'second')]);
    kill();
    const [first, second] = await waiters;
    expect(first.reason).toBeInstanceOf(AbandonedLockError);
    expect(first.reason.message).toMatch(/^Mutex "accounts" was abandoned: thread \d+ died while holding it/);
    expect(second.value).toBe('second');
  });

  test('while it writes: optimistic reads fail until a recovery succeeds, also a reader’s', async () => {
    const lock = new StampedLock();
    (await holdUntilKilled(lock, 'withWriteLockSync'))();
    const fail = () => {
      throw new Error('beyond repair');
    };
    await expect(lock.readLock({ recover: fail })).rejects.toThrow('beyond repair');
    expect(lock.tryOptimisticRead()).toBe(0);
    const seen = [];
    const stamp = await lock.readLock({ recover: (error) => seen.push(error.name, lock.isWriteLocked()) });
    expect(seen).toEqual(['AbandonedLockError', true]);
    expect([lock.isReadLocked(), lock.isWriteLocked()]).toEqual([true, false]);
    lock.unlockRead(stamp);
    expect(lock.validate(lock.tryOptimisticRead())).toBe(true);
  });

  test('as one of several readers: the writer waits for the others only', async () => {
    const lock = new ReadWriteLock();
    await lock.readLock().lock();
    (await holdUntilKilled(lock, 'withReadLockSync'))();
    expect(await lock.writeLock().tryLock(100)).toBe(false);
    lock.readLock().unlock();
    expect(await lock.withWriteLock(() => 'written')).toBe('written');
  });

  test('as a waiting writer: readers get in again', async () => {
    const [lock, exit] = [new ReadWriteLock(), new CountDownLatch(1)];
    await lock.readLock().lock();
    const writer = poolForTest().submit(tasks.waitAsWriter(lock, exit));
    const canRead = () => lock.readLock().tryLock() && (lock.readLock().unlock() ?? true);
    await expect.poll(canRead).toBe(false);
    exit.countDown();
    await expect(writer).rejects.toBeInstanceOf(WorkerLostError);
    expect(await lock.withReadLock(() => 'read')).toBe('read');
  });

  test('with permits on loan: they come back', async () => {
    const semaphore = new Semaphore(3);
    const kill = await holdUntilKilled(semaphore, 'withPermitsSync', 2);
    expect(semaphore.availablePermits()).toBe(1);
    const all = semaphore.acquire(3);
    kill();
    await all;
    expect(semaphore.availablePermits()).toBe(0);
  });

  test('is noticed by a main thread that is blocked, and so gets no exit event', async () => {
    const mutex = new Mutex();
    (await holdUntilKilled(mutex, 'withLockSync'))();
    // Timers fire in order, so this follows the one that terminates the thread, in the same turn of the event loop.
    const blocked = new Promise((resolve) => setTimeout(resolve, 0)).then(() => mutex.lockSync(20_000));
    await expect(blocked).rejects.toBeInstanceOf(AbandonedLockError);
  });
});

test('a thread that exits is noticed by a blocked main thread', async () => {
  const mutex = new Mutex();
  const pool = poolForTest();
  await pool.submit(tasks.echo(0));
  const exiting = pool.submit(tasks.lockAndExit(mutex));
  expect(() => {
    for (const end = Date.now() + 30_000; Date.now() < end; ) mutex.withLockSync(() => {}, 30_000);
  }).toThrow(AbandonedLockError);
  await expect(exiting).rejects.toBeInstanceOf(WorkerLostError);
});

describe('a task that ends on a thread that lives on', () => {
  test('abandons its write lock and gives up its read lock', async () => {
    const [lock, pool] = [new ReadWriteLock(), poolForTest()];
    await pool.submit(tasks.lockAndReturn(lock, 'readLock.lockSync'));
    const thread = await pool.submit(tasks.lockAndReturn(lock, 'writeLock.tryLock'));
    expect(() => lock.readLock().tryLock()).toThrow(`a task on thread ${thread} ended without unlocking it`);
    expect(lock.writeLock().tryLock()).toBe(true);
  });

  test('abandons its lock when an interrupt skips the unlock', async () => {
    const [mutex, holding] = [new Mutex(), new CountDownLatch(1)];
    const future = poolForTest().submit(tasks.holdAndWait(mutex, holding, new CountDownLatch(1)));
    await holding.wait();
    future.cancel(true);
    await expect(mutex.lock(20_000)).rejects.toBeInstanceOf(AbandonedLockError);
  });

  test('keeps a lock whose function is still running', async () => {
    const [mutex, release] = [new Mutex(), new CountDownLatch(1)];
    await poolForTest().submit(tasks.lockInBackground(mutex, release));
    expect(mutex.tryLock()).toBe(false);
    release.countDown();
    expect(await mutex.withLock(() => 'mine')).toBe('mine');
  });
});
