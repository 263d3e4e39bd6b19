import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { WorkerLostError } from 'forkline';
import {
  AbandonedLockError,
  BlockingQueue,
  ConcurrentMap,
  CopyOnWriteList,
  CountDownLatch,
  Mutex,
  ReadWriteLock,
  Semaphore,
  StampedLock,
} from 'forkline/sync';
import { describe, expect, test } from 'vitest';
import { range, sharedInts, startPool, tasks } from './support.js';

/** Resolves, once a thread is inside the method's function, to the future whose cancelling kills it. */
async function occupy(target, method, ...args) {
  const holding = new CountDownLatch(1);
  const future = startPool({ threads: 1, interruptGraceMs: 0 }).submit(
    tasks.holdForever(target, method, args, holding),
  );
  await holding.wait();
  return () => future.cancel(true);
}

describe('a thread that is killed', () => {
  test('while it holds a mutex: one waiter is told, and the next gets the lock', async () => {
    const mutex = new Mutex({ name: 'accounts' });
    const kill = await occupy(mutex, 'withLockSync');
    const waiters = Promise.allSettled([mutex.withLock(() => 'first'), mutex.withLock(() => 'second')]);
    kill();
    const [first, second] = await waiters;
    expect(first.reason).toBeInstanceOf(AbandonedLockError);
    expect(first.reason.message).toMatch(/^Mutex "accounts" was abandoned: thread \d+ died while holding it/);
    expect(second.value).toBe('second');
  });

  test('while it writes: optimistic reads fail until a recovery succeeds, also a reader’s', async () => {
    const lock = new StampedLock();
    (await occupy(lock, 'withWriteLockSync'))();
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
    (await occupy(lock, 'withReadLockSync'))();
    expect(await lock.writeLock().tryLock(100)).toBe(false);
    lock.readLock().unlock();
    expect(await lock.withWriteLock(() => 'written')).toBe('written');
  });

  test('as a waiting writer: readers get in again', async () => {
    const [lock, exit] = [new ReadWriteLock(), new CountDownLatch(1)];
    await lock.readLock().lock();
    const writer = startPool({ threads: 1 }).submit(tasks.waitAsWriter(lock, exit));
    const canRead = () => lock.readLock().tryLock() && (lock.readLock().unlock() ?? true);
    await expect.poll(canRead).toBe(false);
    exit.countDown();
    await expect(writer).rejects.toBeInstanceOf(WorkerLostError);
    expect(await lock.withReadLock(() => 'read')).toBe('read');
  });

  test('with permits on loan: they come back', async () => {
    const semaphore = new Semaphore(3);
    const kill = await occupy(semaphore, 'withPermitsSync', 2);
    expect(semaphore.availablePermits()).toBe(1);
    const all = semaphore.acquire(3);
    kill();
    await all;
    expect(semaphore.availablePermits()).toBe(0);
  });

  test('inside compute: the value is unchanged, and the next caller computes', async () => {
    const map = new ConcurrentMap<string, number>();
    map.put('n', 1);
    const kill = await occupy(map, 'computeSync', 'n');
    const next = map.merge('n', 10, (a, b) => a + b);
    expect(map.get('n')).toBe(1);
    kill();
    expect(await next).toBe(11);
  });

  test('inside computeIfAbsent: the room that its key took comes back', async () => {
    const map = new ConcurrentMap({ capacity: 1 });
    const kill = await occupy(map, 'computeIfAbsentSync', 'lost');
    expect(() => map.put('other', 1)).toThrow('is full');
    kill();
    await expect.poll(() => map.putIfAbsent('other', 1)).toBe(1);
    expect([...map]).toEqual([['other', 1]]);
  });

  test('is noticed by a main thread that is blocked, and so gets no exit event', async () => {
    const mutex = new Mutex();
    (await occupy(mutex, 'withLockSync'))();
    // Timers fire in order, so this follows the one that terminates the thread, in the same turn of the event loop.
    const blocked = new Promise((resolve) => setTimeout(resolve, 0)).then(() => mutex.lockSync(20_000));
    await expect(blocked).rejects.toBeInstanceOf(AbandonedLockError);
  });
});

test('a thread that exits is noticed by a blocked main thread', async () => {
  const mutex = new Mutex();
  const pool = startPool({ threads: 1 });
  await pool.submit(tasks.echo(0));
  const exiting = pool.submit(tasks.lockAndExit(mutex));
  expect(() => {
    for (const end = Date.now() + 30_000; Date.now() < end; ) mutex.withLockSync(() => {}, 30_000);
  }).toThrow(AbandonedLockError);
  await expect(exiting).rejects.toBeInstanceOf(WorkerLostError);
});

describe('a task that ends on a thread that lives on', () => {
  test('abandons its write lock and gives up its read lock', async () => {
    const [lock, pool] = [new ReadWriteLock(), startPool({ threads: 1 })];
    await pool.submit(tasks.lockAndReturn(lock, 'readLock.lockSync'));
    const thread = await pool.submit(tasks.lockAndReturn(lock, 'writeLock.tryLock'));
    expect(() => lock.readLock().tryLock()).toThrow(`a task on thread ${thread} ended without unlocking it`);
    expect(lock.writeLock().tryLock()).toBe(true);
  });

  test('abandons its lock when an interrupt skips the unlock', async () => {
    const [mutex, holding] = [new Mutex(), new CountDownLatch(1)];
    const future = startPool({ threads: 1 }).submit(tasks.holdAndWait(mutex, holding, new CountDownLatch(1)));
    await holding.wait();
    future.cancel(true);
    await expect(mutex.lock(20_000)).rejects.toBeInstanceOf(AbandonedLockError);
  });

  test('keeps a lock whose function is still running', async () => {
    const [mutex, release] = [new Mutex(), new CountDownLatch(1)];
    await startPool({ threads: 1 }).submit(tasks.lockInBackground(mutex, release));
    expect(mutex.tryLock()).toBe(false);
    release.countDown();
    expect(await mutex.withLock(() => 'mine')).toBe('mine');
  });
});

describe('a death after each atomic write of an operation leaves it whole or undone', () => {
  const queueOf = (order) => () => {
    const queue = new BlockingQueue({ order, capacity: 5 });
    for (const item of 'abcd') queue.offer(item);
    return queue;
  };
  const drain = (queue) => {
    const items = queue.drain().join();
    // The cells must all still be there, and be different ones.
    for (const item of range(5)) queue.offer(item);
    expect(queue.drain()).toEqual(range(5));
    return items;
  };
  const map = () => {
    const made = new ConcurrentMap({ capacity: 3 });
    for (const key of 'ab') made.put(key, key);
    return made;
  };
  const entries = (made) => {
    const found = [...made].sort();
    expect(made.size()).toBe(found.length);
    made.clear();
    for (const key of 'xyz') made.computeSync(key, () => key);
    expect([...made.values()].sort()).toEqual([...'xyz']);
    return found.join(' ');
  };
  const take = (lock) => lock.withLockSync(() => 'free', { recover: () => {} });

  test.each([
    ['a FIFO queue', 'put', queueOf('fifo'), drain, 'a,b,c,d', 'a,b,c,d,new'],
    ['a FIFO queue', 'take', queueOf('fifo'), drain, 'a,b,c,d', 'b,c,d'],
    ['a priority queue', 'putFirst', queueOf('priority'), drain, 'a,b,c,d', 'new,a,b,c,d'],
    ['a priority queue', 'take', queueOf('priority'), drain, 'a,b,c,d', 'b,c,d'],
    ['a map', 'insert', map, entries, 'a,a b,b', 'a,a b,b new,value'],
    ['a map', 'replace', map, entries, 'a,a b,b', 'a,changed b,b'],
    ['a map', 'remove', map, entries, 'a,a b,b', 'b,b'],
    ['a map', 'computeIfAbsent', map, entries, 'a,a b,b', 'a,a b,b new,value'],
    ['a list', 'add', () => new CopyOnWriteList(['a']), (list) => list.toArray().join(), 'a', 'a,new'],
    ['a semaphore', 'withPermit', () => new Semaphore(1), (semaphore) => semaphore.availablePermits(), 1, 1],
    ['a mutex', 'withLock', () => new Mutex(), take, 'free', 'free'],
  ])('%s: %s', async (_, operation, make, read, before, after) => {
    const pool = startPool({ threads: 1 });
    const states = [];
    for (let died = true; died; ) {
      const target = make();
      const [outcome] = await Promise.allSettled([pool.submit(tasks.dieAtStep(target, operation, states.length))]);
      died = outcome.status === 'rejected';
      if (outcome.status === 'rejected') expect(outcome.reason).toBeInstanceOf(WorkerLostError);
      states.push(read(target));
    }
    expect(states.length).toBeGreaterThan(2);
    expect(states.filter((state, step) => state !== states[step - 1])).toEqual([...new Set([before, after])]);
  });
});

test('totals stay exact while busy threads are killed at random', async () => {
  const KILLS = 24;
  const shared = {
    mutex: new Mutex(),
    pair: sharedInts(256),
    semaphore: new Semaphore(2),
    fifo: new BlockingQueue(32),
    heap: new BlockingQueue({ capacity: 32, order: 'priority' }),
    map: new ConcurrentMap<string | number, number>({ capacity: KILLS + 32 }),
    list: new CopyOnWriteList(['0', '1', '2', '3']),
    progress: sharedInts(KILLS),
  };
  const pool = startPool({ threads: 3, interruptGraceMs: 0 });
  const waits = fc.sample(fc.nat(25), { seed: 7, numRuns: KILLS });
  await Promise.all(
    range(3).map(async (lane) => {
      for (let worker = lane; worker < KILLS; worker += 3) {
        const started = new CountDownLatch(1);
        const future = pool.submit(tasks.churn(shared, worker, started));
        await started.wait();
        while (shared.progress[worker] === 0 && !future.isDone()) await delay(1);
        await delay(waits[worker]);
        if (!future.cancel(true)) await future;
      }
    }),
  );
  await pool.close();
  expect(pool.stats().threadRestarts).toBe(KILLS);

  const finished = shared.progress.reduce((a, b) => a + b);
  await shared.mutex.withLock(() => {}, { recover: () => shared.pair.fill(shared.pair[0]) });
  expect(new Set(shared.pair).size).toBe(1);
  for (const total of [shared.pair[0], shared.map.get('total')]) {
    expect(total).toBeGreaterThanOrEqual(finished);
    expect(total).toBeLessThanOrEqual(finished + KILLS);
  }
  for (const worker of range(KILLS)) expect([0, 1]).toContain(shared.map.get(worker) - shared.progress[worker]);
  expect(shared.semaphore.availablePermits()).toBe(2);
  expect([...shared.map].length).toBe(shared.map.size());
  const items = [...shared.fifo.drain(), ...shared.heap.drain()];
  for (const { n, text } of items) expect(text).toBe(String(n % 10).repeat(300));
  for (const text of shared.list) expect(text).toMatch(/^(\d)\1*$/);
});
