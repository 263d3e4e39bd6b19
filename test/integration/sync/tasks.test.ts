import { taskModule } from 'forkline';
import * as sync from 'forkline/sync';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { poolForTest } from '../../support/pool.js';
import { runScript } from '../../support/script.js';
import { tasks, waitsOf } from './support.js';

const { BlockingQueue, ConcurrentMap, CountDownLatch, Mutex, ReadWriteLock, Semaphore } = sync;

test('each kind goes to a task and comes back as itself', async () => {
  const pool = poolForTest();
  const lock = new ReadWriteLock();
  const all = [
    new sync.AtomicLong(5),
    new CountDownLatch(1),
    new Semaphore(2),
    new Mutex({ name: 'm' }),
    lock,
    lock.readLock(),
    new sync.StampedLock().asWriteLock(),
    new BlockingQueue({ order: 'priority' }),
    new ConcurrentMap(),
    new sync.CopyOnWriteList([1]),
    new sync.CopyOnWriteSet([1]),
  ];
  const back = await pool.submit(tasks.echo(all));
  for (const [index, object] of all.entries()) expect(back[index]).toBe(object);
  expect(await pool.submit(tasks.call(all[0], 'get'))).toBe(5n);
  expect(await pool.submit(tasks.call(all[2], 'availablePermits'))).toBe(2);
  expect(await pool.submit(tasks.call(all[9], 'toArray'))).toEqual([1]);
});

test('a nested latch arrives as a CountDownLatch, also in a module that imports nothing', async () => {
  const latch = new CountDownLatch(3);
  const pool = poolForTest();
  expect(await pool.submit(taskModule(fixture('sync/types-only.mjs')).countDown(latch))).toBe(2);
  expect(await pool.submit(tasks.countDownNested({ gates: new Map([['start', [latch]]]) }))).toBe('CountDownLatch');
  expect(latch.getCount()).toBe(1);
});

test('errors keep their class on the way out of a task', async () => {
  const queue = new BlockingQueue();
  queue.close();
  const taking = poolForTest().submit(tasks.call(queue, 'take'));
  await expect(taking).rejects.toBeInstanceOf(sync.QueueClosedError);
});

test('every wait shows on its task, and answers to an interrupt without losing the thread', async () => {
  const pool = poolForTest({ interruptGraceMs: 30_000 });
  const [mutex, lock, full] = [new Mutex({ name: 'accounts' }), new ReadWriteLock(), new BlockingQueue(1)];
  await Promise.all([mutex.lock(), lock.readLock().lock(), full.put(0)]);
  const outcome = new BlockingQueue();
  for (const [target, method, args, label] of [
    [new CountDownLatch(1, { name: 'ready' }), 'wait', [], 'CountDownLatch "ready"'],
    [new Semaphore(0), 'acquire', [], 'Semaphore'],
    [mutex, 'lock', [], 'Mutex "accounts"'],
    [lock.writeLock(), 'lock', [], 'the write lock of ReadWriteLock'],
    [new BlockingQueue({ name: 'jobs' }), 'take', [], 'an item from BlockingQueue "jobs"'],
    [full, 'put', [1], 'room in BlockingQueue'],
  ] as const) {
    for (const name of [method, `${method}Sync`]) {
      const future = pool.submit(tasks.waitUntilInterrupted(target, name, args, outcome));
      await expect.poll(() => waitsOf(pool)).toEqual([label]);
      future.cancel(true);
      expect(await outcome.take()).toEqual(['InterruptedError', true]);
      await expect.poll(() => waitsOf(pool)).toEqual([]);
    }
  }
  expect(lock.readLock().tryLock()).toBe(true);
  expect(full.drain()).toEqual([0]);
  expect(pool.stats().threadRestarts).toBe(0);
});

test('a task with two waits shows the one that is left', async () => {
  const pool = poolForTest();
  const [latch, queue] = [new CountDownLatch(1), new BlockingQueue()];
  const future = pool.submit(tasks.waitOnTwo(latch, queue));
  await expect.poll(() => waitsOf(pool)).toEqual(['an item from BlockingQueue']);
  queue.offer(1);
  await expect.poll(() => waitsOf(pool)).toEqual(['CountDownLatch']);
  latch.countDown();
  await future;
});

test('a task cannot unlock what another task on its thread holds', async () => {
  const pool = poolForTest({ tasksPerThread: 2 });
  const [mutex, holding, release] = [new Mutex(), new CountDownLatch(1), new CountDownLatch(1)];
  const holder = pool.submit(tasks.holdAndWait(mutex, holding, release));
  await holding.wait();
  await expect(pool.submit(tasks.call(mutex, 'unlock'))).rejects.toBeInstanceOf(sync.IllegalMonitorStateError);
  await expect(pool.submit(tasks.call(mutex, 'lockSync'))).rejects.toThrow('would never end');
  expect(() => mutex.unlock()).toThrow(sync.IllegalMonitorStateError);
  release.countDown();
  await holder;
  expect(mutex.tryLock()).toBe(true);
});

test('an async wait keeps the process alive, and only until it ends', async () => {
  const { code, stdout } = await runScript(`
    import { CountDownLatch } from 'forkline/sync';
    const latch = new CountDownLatch(1);
    setTimeout(() => latch.countDown(), 100).unref();
    console.log(await latch.wait(), await new CountDownLatch(1).wait(10));`);
  expect([code, stdout]).toEqual([0, 'true false\n']);
});

test("importing 'forkline' loads none of this", async () => {
  const { code, stdout } = await runScript(`
    await import('forkline');
    const kinds = () => globalThis[Symbol.for('forkline.shareableKinds')]?.has('Mutex') ?? false;
    const before = kinds();
    await import('forkline/sync');
    console.log(before, kinds());`);
  expect([code, stdout]).toEqual([0, 'false true\n']);
});
