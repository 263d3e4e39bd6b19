import { taskModule, WorkerLostError } from 'forkline';
import { BlockingQueue, CountDownLatch, Mutex, Semaphore } from 'forkline/sync';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { poolForTest } from '../../support/pool.js';

const tasks = taskModule(fixture('sync/left-behind.mjs'));

test('a wait ends with its task, and takes nothing afterwards', async () => {
  const pool = poolForTest();
  const [queue, held, free, permits] = [new BlockingQueue(), new Mutex(), new Mutex(), new Semaphore(0)];
  const condition = free.newCondition();
  held.lockSync();
  const left = [
    tasks.leave(queue, 'take'),
    tasks.leave(held, 'lock'),
    tasks.leaveScope(held, 'withLock'),
    tasks.leave(permits, 'acquire'),
    tasks.leave(new CountDownLatch(1), 'wait'),
    tasks.leaveOnCondition(free, condition),
  ];
  await pool.invokeAll(left);
  await queue.put('item');
  held.unlock();
  permits.release();
  expect((await pool.submit(tasks.look())).seen).toEqual(left.map(() => 'InterruptedError'));
  expect([queue.poll(), held.tryLock(), free.tryLock(), permits.tryAcquire()]).toEqual(['item', true, true, true]);
  expect(condition.toString()).toContain('waiting: 0');
});

test('code that is left behind unwinds, and neither kills its thread nor spins on it', async () => {
  const pool = poolForTest({ worker: { execArgv: ['--no-warnings'] } });
  const [queue, scoped] = [new BlockingQueue(), new Mutex()];
  const { threadId } = await pool.submit(tasks.look());
  await pool.submit(tasks.leaveUnhandled(queue, scoped, new Mutex()));
  await pool.submit(tasks.leaveRetrying(queue));
  await queue.put('item');
  expect(await pool.submit(tasks.look())).toEqual({ seen: [], threadId });
  expect([queue.poll(), scoped.tryLock()]).toEqual(['item', true]);
  await expect(pool.submit(tasks.rejectUnhandled())).rejects.toThrow(WorkerLostError);
});

test('what setup starts outlives every task', async () => {
  const [input, output] = [new BlockingQueue(), new BlockingQueue()];
  const pool = poolForTest({ setup: tasks.startDoubling(input, output) });
  for (const item of [1, 2]) {
    await pool.submit(tasks.look());
    await input.put(item);
    expect(await output.take()).toBe(2 * item);
  }
  input.close();
});

test('code that is left behind puts nothing, though there is room, and takes no signal', async () => {
  const pool = poolForTest();
  const [queue, mutex] = [new BlockingQueue(), new Mutex()];
  const condition = mutex.newCondition();
  await pool.invokeAll([tasks.leavePutting(queue), tasks.leaveRetryingOn(mutex, condition)]);
  expect.soft((await pool.submit(tasks.look())).seen).toEqual(['InterruptedError']);
  await pool.submit(tasks.look());
  expect([queue.size(), mutex.tryLock(), String(condition)]).toEqual([0, true, expect.stringContaining('waiting: 0')]);
});

test("a waiter's own function does not end with another waiter's task", async () => {
  const pool = poolForTest({ tasksPerThread: 3 });
  const [mutex, log, waiting, ended] = [new Mutex(), new BlockingQueue(), new CountDownLatch(1), new CountDownLatch(1)];
  pool.execute(tasks.abandonAt(mutex, ended));
  const first = pool.submit(tasks.leaveLockingAt(mutex, waiting));
  const second = pool.submit(tasks.repair(mutex, waiting, log));
  await first;
  ended.countDown();
  await second;
  expect(log.drain()).toEqual(['repaired']);
});
