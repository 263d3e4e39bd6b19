import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { WorkerLostError } from 'forkline';
import { BlockingQueue, ConcurrentMap, CopyOnWriteList, CountDownLatch, Mutex, Semaphore } from 'forkline/sync';
import { describe, expect, test } from 'vitest';
import { poolForTest, range, sharedWords } from '../../support/pool.js';
import { volume } from '../../support/volume.js';
import { holdUntilKilled, tasks } from './support.js';

describe('a thread that is killed', () => {
  test('inside compute: the value is unchanged, and the next caller computes', async () => {
    const map = new ConcurrentMap<string, number>();
    map.put('n', 1);
    const kill = await holdUntilKilled(map, 'computeSync', 'n');
    const next = map.merge('n', 10, (a, b) => a + b);
    expect(map.get('n')).toBe(1);
    kill();
    expect(await next).toBe(11);
  });

  test('inside computeIfAbsent: the room that its key took comes back', async () => {
    const map = new ConcurrentMap({ capacity: 1 });
    const kill = await holdUntilKilled(map, 'computeIfAbsentSync', 'lost');
    expect(() => map.put('other', 1)).toThrow('is full');
    kill();
    await expect.poll(() => map.putIfAbsent('other', 1)).toBe(1);
    expect([...map]).toEqual([['other', 1]]);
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
    const pool = poolForTest();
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
  const KILLS = volume(9, 24);
  const shared = {
    mutex: new Mutex(),
    pair: sharedWords(256),
    semaphore: new Semaphore(2),
    fifo: new BlockingQueue(32),
    heap: new BlockingQueue({ capacity: 32, order: 'priority' }),
    map: new ConcurrentMap<string | number, number>({ capacity: KILLS + 32 }),
    list: new CopyOnWriteList(['0', '1', '2', '3']),
    progress: sharedWords(KILLS),
  };
  const pool = poolForTest({ threads: 3, interruptGraceMs: 0 });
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
