import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { TimeoutError } from '../errors.js';
import {
  AtomicLong,
  CountDownLatch,
  IllegalMonitorStateError,
  Mutex,
  ReadWriteLock,
  Semaphore,
  StampedLock,
} from '../sync.js';

describe('AtomicLong', () => {
  test('has the operations of the JDK', () => {
    const long = new AtomicLong(5);
    expect([long.getAndIncrement(), long.incrementAndGet(), long.getAndDecrement(), long.decrementAndGet()]).toEqual([
      5n,
      7n,
      7n,
      5n,
    ]);
    expect([long.compareAndSet(4, 9), long.compareAndSet(5, 9), long.getAndSet(2n)]).toEqual([false, true, 9n]);
    expect([long.getAndAccumulate(1, (a, b) => a + b), long.accumulateAndGet(2, (a, b) => a * b)]).toEqual([2n, 6n]);
    expect([long.getAndUpdate((value) => -value), long.toNumber(), `${long}`]).toEqual([6n, -6, '-6']);
  });

  test('wraps at 64 bits, and never rounds', () => {
    const long = new AtomicLong(2n ** 63n - 1n);
    expect(long.incrementAndGet()).toBe(-(2n ** 63n));
    expect(() => long.toNumber()).toThrow('Use get()');
    for (const bad of [1.5, 2 ** 53, 2n ** 63n, '1']) expect(() => long.set(bad as never)).toThrow('safe integer');
  });
});

describe('CountDownLatch', () => {
  test('opens at zero for every waiter, and stays open', async () => {
    const latch = new CountDownLatch(2);
    const waits = Array.from({ length: 1000 }, () => latch.wait());
    latch.countDown();
    expect([await latch.wait(5), latch.waitSync(5), latch.waitSync(0)]).toEqual([false, false, false]);
    latch.countDown();
    latch.countDown();
    expect(new Set(await Promise.all(waits))).toEqual(new Set([true]));
    expect(latch.getCount()).toBe(0);
  });

  test('a signal ends a wait with its reason', async () => {
    const controller = new AbortController();
    const waiting = new CountDownLatch(1).wait({ signal: controller.signal });
    controller.abort('enough');
    await expect(waiting).rejects.toBe('enough');
    expect(() => new CountDownLatch(1).waitSync({ signal: controller.signal })).toThrow('enough');
  });

  test('bad input is named', async () => {
    expect(() => new CountDownLatch(-1)).toThrow('The count must be a whole number from 0');
    expect(() => new CountDownLatch(1, { nmae: 'x' } as never)).toThrow('"nmae" is not an option of CountDownLatch');
    await expect(new CountDownLatch(1).wait(Number.NaN)).rejects.toThrow('timeoutMs must be');
    await expect(new CountDownLatch(1).wait({ timeout: 5 } as never)).rejects.toThrow('"timeout" is not an option');
  });
});

describe('Semaphore', () => {
  test('takes several permits at once or none, and a large request holds up no small one', async () => {
    const semaphore = new Semaphore(2);
    const large = semaphore.acquire(3);
    expect([semaphore.tryAcquire(3), await semaphore.tryAcquire(3, 5), semaphore.tryAcquireSync(3, 5)]).toEqual([
      false,
      false,
      false,
    ]);
    await semaphore.acquire();
    semaphore.release(3);
    await large;
    expect([semaphore.drainPermits(), semaphore.availablePermits()]).toEqual([1, 0]);
    await expect(semaphore.acquire(1, 5)).rejects.toBeInstanceOf(TimeoutError);
    await expect(semaphore.withPermit(expect.unreachable, 0)).rejects.toBeInstanceOf(TimeoutError);
    expect(() => semaphore.acquireSync(1, 5)).toThrow(TimeoutError);
  });

  test('a loan comes back when the function throws', async () => {
    const semaphore = new Semaphore(-1);
    semaphore.release(3);
    await expect(semaphore.withPermits(2, () => Promise.reject(semaphore.availablePermits()))).rejects.toBe(0);
    expect(semaphore.availablePermits()).toBe(2);
    expect(() => semaphore.release(2 ** 31 - 1)).toThrow('cannot hold more');
  });
});

describe('Mutex', () => {
  test('serves the waiters of one thread in order, past one that gave up', async () => {
    const mutex = new Mutex({ name: 'm' });
    const order = [];
    await mutex.lock();
    const first = mutex.withLock(async () => order.push(1));
    const impatient = mutex.withLock(() => order.push(0), 5);
    const second = mutex.withLock(() => order.push(2));
    await expect(impatient).rejects.toThrow('Gave up waiting on Mutex "m" after 5 ms.');
    mutex.unlock();
    await Promise.all([first, second, mutex.withLock(() => order.push(3))]);
    expect(order).toEqual([1, 2, 3]);
  });

  test('is released when the function throws or rejects', async () => {
    const mutex = new Mutex();
    const fail = () => {
      throw new Error('no');
    };
    await expect(mutex.withLock(fail)).rejects.toThrow('no');
    await expect(mutex.withLock(async () => fail())).rejects.toThrow('no');
    expect(() => mutex.withLockSync(fail)).toThrow('no');
    expect(mutex.isLocked()).toBe(false);
  });

  test('refuses what would hang or leave data unguarded', () => {
    const mutex = new Mutex();
    expect(() => mutex.unlock()).toThrow(IllegalMonitorStateError);
    expect(() => mutex.withLockSync(() => mutex.unlock())).toThrow(IllegalMonitorStateError);
    expect(() => mutex.withLockSync(() => mutex.lockSync())).toThrow('would never end');
    expect(() => mutex.withLockSync(async () => {})).toThrow('returned a promise');
    expect([mutex.tryLock(), mutex.tryLock(), mutex.tryLockSync(5)]).toEqual([true, false, false]);
  });

  test('a loop of awaits that never wait lets timers run', async () => {
    const mutex = new Mutex();
    let hasFired = false;
    setTimeout(() => (hasFired = true));
    for (let left = 1e7; !hasFired && left > 0; left--) await mutex.withLock(() => {});
    expect(hasFired).toBe(true);
  });
});

describe('ReadWriteLock', () => {
  test('readers share, and new ones wait behind a waiting writer', async () => {
    const lock = new ReadWriteLock();
    const order = [];
    expect([lock.readLock().tryLock(), lock.readLock().tryLock(), lock.writeLock().tryLock()]).toEqual([
      true,
      true,
      false,
    ]);
    const waits = [lock.withWriteLock(() => order.push('write')), lock.withReadLock(() => order.push('read'))];
    expect(lock.withReadLockSync(() => 'a blocking reader that already reads')).toBeDefined();
    lock.readLock().unlock();
    lock.readLock().unlock();
    await Promise.all(waits);
    expect(order).toEqual(['write', 'read']);
    expect(() => lock.readLock().unlock()).toThrow(IllegalMonitorStateError);
  });

  test('a writer that gives up lets the readers behind it in', async () => {
    const lock = new ReadWriteLock();
    await lock.readLock().lock();
    expect(await Promise.all([lock.writeLock().tryLock(5), lock.withReadLock(() => 'read')])).toEqual([false, 'read']);
    expect(() => lock.writeLock().lockSync()).toThrow('would never end');
  });
});

describe('StampedLock', () => {
  test('an optimistic read holds until a writer comes', async () => {
    const lock = new StampedLock();
    const stamp = lock.tryOptimisticRead();
    lock.unlockRead(await lock.readLock());
    expect([lock.validate(stamp), lock.validate(0)]).toEqual([true, false]);
    const write = await lock.writeLock();
    expect([lock.validate(stamp), lock.validate(write)]).toEqual([false, true]);
    expect([lock.tryOptimisticRead(), lock.tryReadLock(), await lock.tryWriteLock(5)]).toEqual([0, 0, 0]);
    expect([lock.tryReadLockSync(), lock.tryWriteLockSync(5)]).toEqual([0, 0]);
    expect(() => lock.unlockRead(write)).toThrow(IllegalMonitorStateError);
    lock.unlockWrite(write);
    expect([lock.validate(stamp), lock.tryConvertToWriteLock(stamp), lock.tryConvertToReadLock(stamp)]).toEqual([
      false,
      0,
      0,
    ]);
    lock.writeLockSync();
    expect(() => lock.unlockWrite(write)).toThrow(IllegalMonitorStateError);
  });

  test('stamps convert between the three modes', () => {
    const lock = new StampedLock();
    const state = () => [lock.isReadLocked(), lock.isWriteLocked()];
    const read = lock.tryConvertToReadLock(lock.tryOptimisticRead());
    const other = lock.readLockSync();
    expect(lock.tryConvertToWriteLock(read)).toBe(0);
    lock.unlock(other);
    const write = lock.tryConvertToWriteLock(read);
    expect(state()).toEqual([false, true]);
    const again = lock.tryConvertToReadLock(write);
    expect(state()).toEqual([true, false]);
    const optimistic = lock.tryConvertToOptimisticRead(lock.tryConvertToWriteLock(again));
    expect([...state(), lock.validate(optimistic)]).toEqual([false, false, true]);
  });
});

test('an object prints its name and its state', () => {
  const mutex = new Mutex({ name: 'accounts' });
  mutex.lockSync();
  expect([mutex, new Semaphore(3), new CountDownLatch(2), new ReadWriteLock()].map((each) => inspect(each))).toEqual([
    "Mutex { name: 'accounts', locked: true }",
    'Semaphore { permits: 3 }',
    'CountDownLatch { count: 2 }',
    'ReadWriteLock { readLocked: false, writeLocked: false }',
  ]);
});
