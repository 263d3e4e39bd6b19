import { ThreadPoolExecutor } from 'forkline';
import {
  AtomicLong,
  BlockingQueue,
  ConcurrentMap,
  CopyOnWriteList,
  CopyOnWriteSet,
  CountDownLatch,
  Mutex,
  ReadWriteLock,
  Semaphore,
  StampedLock,
} from 'forkline/sync';
import { afterAll, expect, test } from 'vitest';
import { poolForTest, range, sharedWords } from '../../support/pool.js';
import { tasks } from './support.js';

const THREADS = 4;
const pool = new ThreadPoolExecutor({ threads: THREADS });
afterAll(() => pool.close());

function onEveryThread(task) {
  const start = new CountDownLatch(THREADS);
  return Promise.all(range(THREADS).map((index) => pool.submit(task(start, index))));
}

test('an AtomicLong loses no update', async () => {
  const counter = new AtomicLong();
  await onEveryThread(() => tasks.add(counter, 20_000));
  expect(counter.get()).toBe(BigInt(THREADS * 20_000 * 3));
});

test('a Mutex loses no update between blocking threads and the main thread', async () => {
  const [mutex, cells] = [new Mutex(), sharedWords(1)];
  const work = onEveryThread((start) => tasks.bumpSync(start, mutex, cells, 30_000));
  for (let i = 0; i < 500; i++) await mutex.withLock(() => cells[0]++);
  await work;
  expect(cells[0]).toBe(THREADS * 30_000 + 500);
});

test('a Mutex also excludes the async tasks of one thread', async () => {
  const [mutex, cells] = [new Mutex(), sharedWords(1)];
  const busy = poolForTest({ threads: 2, tasksPerThread: 8 });
  await Promise.all(range(16).map(() => busy.submit(tasks.bump(mutex, cells, 200))));
  expect(cells[0]).toBe(16 * 200);
});

test.each([
  ['ReadWriteLock', ReadWriteLock],
  ['StampedLock', StampedLock],
])('readers of a %s never see half a write', async (_, Lock) => {
  const [lock, cells] = [new Lock(), sharedWords(512)];
  expect(await onEveryThread((start) => tasks.readAndWrite(start, lock, cells, 20_000))).toEqual([0, 0, 0, 0]);
  expect(cells[511]).toBe(THREADS * 5_000);
});

test('converting a stamp to a write lock loses no update', async () => {
  const [lock, cells] = [new StampedLock(), sharedWords(1)];
  await onEveryThread((start) => tasks.upgrade(start, lock, cells, 2_000));
  expect(cells[0]).toBe(THREADS * 2_000);
});

test.each([
  ['a writer is not starved by readers', 'readLock', 'writeLock'],
  ['a reader is not starved by writers', 'writeLock', 'readLock'],
  ['a writer is not starved by other writers', 'writeLock', 'writeLock'],
])('%s', async (_, theirs, ours) => {
  const [lock, started] = [new ReadWriteLock(), new CountDownLatch(THREADS)];
  const hogs = range(THREADS).map(() => pool.submit(tasks.hog(lock[theirs](), started)));
  await started.wait();
  let turns = 0;
  for (let i = 0; i < 5; i++) await lock[ours]().withLock(() => turns++, 10_000);
  for (const hog of hogs) hog.cancel(true);
  expect(turns).toBe(5);
});

test('a Semaphore never lets in more than its permits', async () => {
  const [semaphore, cells] = [new Semaphore(3), sharedWords(2)];
  const busy = poolForTest({ threads: 2, tasksPerThread: 6 });
  await Promise.all(range(12).map(() => busy.submit(tasks.limited(semaphore, cells, 150))));
  expect([...cells, semaphore.availablePermits()]).toEqual([0, 0, 3]);
});

test.each([
  ['fifo', 1],
  ['fifo', 64],
  ['priority', 64],
] as const)('each item of a %s queue of %i is taken once', async (order, capacity) => {
  const count = capacity === 1 ? 500 : 10_000;
  const queue = new BlockingQueue({ capacity, order });
  const consumers = [pool.submit(tasks.consume(queue)), pool.submit(tasks.consumeSync(queue))];
  await Promise.all([0, count].map((from) => pool.submit(tasks.produce(queue, from, count, order === 'priority'))));
  queue.close();
  const taken: number[][] = await Promise.all(consumers);
  const ascending = (ids) => ids.toSorted((a, b) => a - b);
  expect(ascending(taken.flat())).toEqual(range(2 * count));
  if (order === 'priority') return;
  for (const ids of taken) {
    const ofOneProducer = ids.filter((id) => id < count);
    expect(ofOneProducer).toEqual(ascending(ofOneProducer));
  }
});

test('the main thread and a task wake each other', async () => {
  const [there, back] = [new BlockingQueue<number>(1), new BlockingQueue<number>(1)];
  const echo = pool.submit(tasks.pingPong(there, back));
  let value = 0;
  while (value < 500) {
    await there.put(value);
    value = await back.take();
  }
  there.close();
  await echo;
  expect(value).toBe(500);
});

test('computeIfAbsent computes once a key, and merge and replace lose no update', async () => {
  const [map, runs] = [new ConcurrentMap<string | number, number>(), sharedWords(200)];
  await onEveryThread((start) => tasks.countAndCache(start, map, runs, 200, 10));
  expect([...runs]).toEqual(range(200).map(() => 1));
  expect(map.get('total')).toBe(THREADS * 200 * 10 * 2);
  expect(map.size()).toBe(201);
});

test('copy-on-write collections lose no write', async () => {
  const [list, set] = [new CopyOnWriteList<number>(), new CopyOnWriteSet()];
  const added = await onEveryThread((start, index) => tasks.append(start, list, set, index * 100, 100));
  expect(list.toArray().sort((a, b) => a - b)).toEqual(range(THREADS * 100));
  expect(set.toArray()).toEqual(range(100).map((i) => ({ i })));
  expect(added.reduce((a, b) => a + b)).toBe(100);
});
