import { connect } from 'node:net';
import { CancellationError, FutureTask, RejectedExecutionError, ThreadPoolExecutor } from 'forkline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Log, occupy, poolForTest, range, sharedWords, stoppedAfterTest, tasks } from '../../support/pool.js';

test('shutdown refuses new tasks, finishes the accepted ones, and then terminates once', async () => {
  const terminated = vi.fn();
  const pool = poolForTest({ terminated });
  const { gate } = await occupy(pool);
  const queued = pool.submit(tasks.add(1, 2));
  pool.pause();
  pool.shutdown();
  pool.pause();
  expect(() => pool.submit(tasks.add(1, 2))).toThrow(RejectedExecutionError);
  expect([await pool.awaitTermination(10), pool.isShutdown(), pool.isTerminated()]).toEqual([false, true, false]);
  gate.open();
  await Promise.all([pool.close(), pool[Symbol.asyncDispose]()]);
  expect([queued.resultNow(), pool.isTerminated(), pool.prestart(), pool.shutdownNow()]).toEqual([3, true, 0, []]);
  expect(terminated).toHaveBeenCalledOnce();
});

test('a pool closes with no threads, or with threads that are still starting', async () => {
  const [unused, starting] = [poolForTest(), poolForTest({ threads: 2 })];
  starting.prestart();
  await Promise.all([unused.close(), starting.close()]);
  expect(starting.stats()).toMatchObject({ poolSize: 0, threadRestarts: 0 });
});

test('shutdownNow cancels everything, stops what runs, and returns the unstarted tasks in order', async () => {
  const pool = poolForTest({ threads: 2, interruptGraceMs: 10 });
  const { held } = await occupy(pool, 2);
  held[1].cancel(false);
  const log = new Log(2000);
  const unstarted = range(2000).map((entry) => log.task(entry));
  const futures = unstarted.map((task, n) => pool.submit(task, { priority: n % 3, key: n % 1900 }));
  expect(pool.shutdownNow().map((task) => unstarted.indexOf(task))).toEqual(range(2000));
  expect([...held, ...futures].every((future) => future.isCancelled())).toBe(true);
  await expect(futures[0]).rejects.toThrow(CancellationError);
  await pool.awaitTermination();
  expect(log.entries).toEqual([]);
});

test('setup is awaited on each thread before its tasks, on a replacement too', async () => {
  const pool = poolForTest({ setup: tasks.prepare('ready') });
  expect(await pool.submit(tasks.whatWasPrepared())).toBe('ready');
  pool.submit(tasks.exit(1));
  expect(await pool.submit(tasks.whatWasPrepared())).toBe('ready');
});

test('teardown is awaited on every thread, when the pool shrinks and when it closes', async () => {
  const log = new Log();
  const pool = poolForTest({ threads: 3, teardown: tasks.recordLater(log.words, 20) });
  const { gate, held } = await occupy(pool, 3);
  gate.open();
  const threads = await Promise.all(held);
  pool.configure({ coreThreads: 2, maxThreads: 2 });
  await expect.poll(() => log.entries).toHaveLength(1);
  await pool.close();
  expect(log.entries.sort()).toEqual(threads.sort());
});

test.each([
  ['throws', { teardown: tasks.failLater('cannot close') }, /cannot close/],
  ['hangs', { teardown: tasks.loopForever(), teardownTimeoutMs: 20 }, /teardownTimeoutMs \(20 ms\)/],
])('a teardown that %s goes to onError, and the pool still closes', async (_, options, message) => {
  const errors: string[] = [];
  const pool = poolForTest({ ...options, onError: (error) => errors.push(error.message) });
  await pool.submit(tasks.add(1, 2));
  await pool.close();
  expect(errors).toEqual([expect.stringMatching(message)]);
});

test('timers and sockets that a task leaves keep working on an idle thread', async () => {
  const pool = poolForTest();
  const ticks = sharedWords(1);
  await pool.submit(tasks.leaveTimer(ticks));
  const port = await pool.submit(tasks.leaveServer());
  await expect.poll(() => ticks[0]).toBeGreaterThan(20);
  expect((await connect(port, '127.0.0.1').toArray()).join('')).toBe('hello');
  await pool.close();
});

test('timers keep firing during an unbroken run of tasks', async () => {
  const pool = poolForTest();
  const ticks = sharedWords(1);
  await pool.submit(tasks.leaveTimer(ticks));
  const { gate } = await occupy(pool);
  const before = ticks[0];
  for (const _ of range(100)) pool.submit(tasks.busy(0.5));
  const after = pool.submit(tasks.firstWord(ticks));
  gate.open();
  expect((await after) - before).toBeGreaterThan(2);
});

test('beforeExecute and afterExecute surround each task that starts', async () => {
  const log = new Log();
  const calls: unknown[] = [];
  const hook = (name: string) => (task, future) => calls.push([name, task.name, future.state, log.entries.length]);
  const pool = poolForTest({ beforeExecute: hook('before'), afterExecute: hook('after') });
  pool.submit(log.task(1));
  pool.submit(log.task(2)).cancel();
  pool.submit(tasks.exit(1));
  await pool.close();
  expect(calls).toEqual([
    ['before', 'tasks.record', 'queued', 0],
    ['after', 'tasks.record', 'succeeded', 1],
    ['before', 'tasks.exit', 'queued', 1],
    ['after', 'tasks.exit', 'failed', 1],
  ]);
});

test('a task that beforeExecute cancels never runs', async () => {
  const log = new Log();
  const pool = poolForTest({ beforeExecute: (task, future) => task.args[1] === 1 && future.cancel() });
  for (const entry of range(3)) pool.submit(log.task(entry));
  await pool.close();
  expect(log.entries).toEqual([0, 2]);
});

test('a hook that throws is a warning and fails no task', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const broken = () => JSON.parse('{');
  const pool = poolForTest({ beforeExecute: broken, afterExecute: async () => broken(), terminated: broken });
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  await pool.close();
  expect(warn.mock.calls.map(([text]) => text.split(' ')[0])).toEqual(['beforeExecute', 'afterExecute', 'terminated']);
});

test('hooks may submit to a full queue, resize, and stop the pool', async () => {
  let ended = 0;
  const pool = poolForTest({
    threads: 2,
    queueCapacity: 3,
    rejection: 'discard-oldest',
    afterExecute() {
      for (const n of range(2)) pool.submit(tasks.add(n, 0));
      if (++ended === 200) pool.configure({ coreThreads: 1, maxThreads: 1 });
      if (ended === 400) pool.shutdownNow();
    },
  });
  pool.submit(tasks.add(0, 0));
  await pool.awaitTermination();
  const { submitted, succeeded, cancelled } = pool.stats();
  expect([submitted, succeeded + cancelled]).toEqual([1 + 2 * ended, 1 + 2 * ended]);
});

test('newTaskFor makes the futures, and a FutureTask is accepted once', async () => {
  const done: string[] = [];
  class Audited<T> extends FutureTask<T> {
    override done() {
      done.push(this.state);
    }
  }
  class AuditedPool extends ThreadPoolExecutor {
    override newTaskFor(task) {
      return new Audited(task);
    }
  }
  const pool = stoppedAfterTest(new AuditedPool({ threads: 1 }));
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  const own = new Audited(tasks.fail('no'));
  expect(pool.submit(own)).toBe(own);
  expect(() => pool.submit(own)).toThrow('A FutureTask runs once');
  await pool.close();
  expect(done).toEqual(['succeeded', 'failed']);
});

test.each(['shutdown', 'shutdownNow'])('an unused pool is terminated when %s() returns', (method) => {
  const pool = poolForTest();
  pool[method]();
  expect(pool.isTerminated()).toBe(true);
});
