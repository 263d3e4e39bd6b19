import { threadId } from 'node:worker_threads';
import { CancellationError, RejectedExecutionError, SerializationError, TimeoutError } from 'forkline';
import { expect, test } from 'vitest';
import { failureOf, Gate, Log, occupy, poolForTest, range, tasks } from '../../support/pool.js';

/** A pool whose one thread is held and whose queue holds entries 1 and 2. */
async function fullPool(options = {}) {
  const pool = poolForTest({ name: 'images', queueCapacity: 2, ...options });
  const { gate } = await occupy(pool);
  const log = new Log();
  const queued = [1, 2].map((entry) => pool.submit(log.task(entry)));
  const finish = async () => {
    gate.open();
    await pool.close();
    return log.entries;
  };
  return { pool, gate, log, queued, finish };
}

test('by default a full queue throws, with the way out, and a cancel makes room', async () => {
  const { pool, log, queued, finish } = await fullPool();
  expect(() => pool.submit(log.task(3))).toThrow(RejectedExecutionError);
  expect(() => pool.execute(log.task(3))).toThrow('the queue of "images" is full (2 tasks). Use put()');
  expect(pool.stats()).toMatchObject({ submitted: 3, queued: 2, rejected: 2 });
  queued[0].cancel();
  pool.submit(log.task(4));
  expect(await finish()).toEqual([2, 4]);
});

test('tasks that wait behind their key count against the capacity', () => {
  const pool = poolForTest({ threads: 2, queueCapacity: 1 });
  const task = tasks.holdAsync(new Gate().words);
  for (const _ of range(2)) pool.submit(task, { key: 'a' });
  expect(() => pool.submit(task, { key: 'a' })).toThrow(RejectedExecutionError);
  expect(pool.submit(task, { key: 'b' }).isDone()).toBe(false);
});

test('a hand-off queue takes a task exactly when a thread is free for it', async () => {
  const pool = poolForTest({ queueCapacity: 0 });
  for (const n of range(300)) expect(await pool.submit(tasks.add(n, 0))).toBe(n);
  await occupy(pool);
  expect(() => pool.submit(tasks.add(1, 2))).toThrow(RejectedExecutionError);
});

test('discard cancels the new task', async () => {
  const { pool, log, finish } = await fullPool({ rejection: 'discard' });
  const error = await failureOf(pool.submit(log.task(3)));
  expect(error).toBeInstanceOf(CancellationError);
  expect(error.cause).toBeInstanceOf(RejectedExecutionError);
  expect(await finish()).toEqual([1, 2]);
  expect(pool.stats()).toMatchObject({ submitted: 4, cancelled: 1, rejected: 1 });
});

test('discard-oldest cancels the front of the queue', async () => {
  const { pool, log, queued, finish } = await fullPool({ rejection: 'discard-oldest' });
  pool.submit(log.task(3));
  expect(queued.map((future) => future.state)).toEqual(['cancelled', 'queued']);
  for (const entry of range(3000)) pool.submit(log.task(entry));
  expect(await finish()).toEqual([2998, 2999]);
});

test('discard-oldest spares the task that a thread is being started for', async () => {
  const pool = poolForTest({ queueCapacity: 1, rejection: 'discard-oldest', setup: tasks.nap(20) });
  const futures = range(3).map((n) => pool.submit(tasks.add(n, 0)));
  await pool.close();
  expect(futures.map((future) => future.state)).toEqual(['succeeded', 'cancelled', 'succeeded']);
});

test('discard-oldest drops nothing for a task that cannot join the queue anyway', async () => {
  const { pool, log, finish } = await fullPool({ rejection: 'discard-oldest' });
  expect(() => pool.submit(tasks.echo(() => {}))).toThrow(SerializationError);
  expect(pool.submit(log.task(3), { signal: AbortSignal.abort() }).state).toBe('cancelled');
  expect(await finish()).toEqual([1, 2]);
});

test('discard-oldest with no queue discards the new task', async () => {
  const pool = poolForTest({ queueCapacity: 0, rejection: 'discard-oldest' });
  await occupy(pool);
  expect(pool.submit(tasks.add(1, 2)).state).toBe('cancelled');
});

test('caller-runs runs the task here, on a copy of its arguments, with reports and a timeout', async () => {
  const { pool } = await fullPool({ rejection: 'caller-runs' });
  expect(await pool.submit(tasks.thread())).toBe(threadId);
  const value = { a: 1 };
  expect(pool.submit(tasks.echo(value)).resultNow()).toEqual(value);
  expect(await pool.submit(tasks.echo(value))).not.toBe(value);
  expect(pool.submit(tasks.reportEach([1, 2])).latest).toBe(2);
  await expect(pool.submit(tasks.nap(60_000), { timeoutMs: 1 })).rejects.toThrow(TimeoutError);
  expect(() => pool.submit(tasks.add(1, 2), { key: 'a' })).toThrow(/cannot run a keyed or streamed task/);
});

test('caller-runs throws for an argument that cannot be copied, and cancel() does not interrupt it', async () => {
  const { pool } = await fullPool({ rejection: 'caller-runs' });
  expect(() => pool.submit(tasks.echo(() => {}))).toThrow('args[0] is a function');
  const gate = new Gate();
  const log = new Log();
  const future = pool.submit(tasks.recordInterrupt(gate.words, log.words));
  await gate.reachedBy(1);
  future.cancel();
  gate.open();
  await expect.poll(() => log.entries).toEqual([0]);
});

test('a task that the caller runs past its timeout fails as it would on a thread', async () => {
  const { pool } = await fullPool({ rejection: 'caller-runs' });
  await expect(pool.submit(tasks.busy(10), { timeoutMs: 1 })).rejects.toThrow(TimeoutError);
});

test.each(['caller-runs', 'discard', 'discard-oldest'])(
  'after shutdown, %s cancels the new task',
  async (rejection) => {
    const { pool, log, finish } = await fullPool({ rejection });
    pool.shutdown();
    expect(pool.submit(log.task(3)).state).toBe('cancelled');
    expect(await finish()).toEqual([1, 2]);
  },
);

test('a handler may throw, drop the task, or pass it to another pool, which a cancel then reaches', async () => {
  const spare = poolForTest();
  let handle = (_task, _executor): unknown => {
    throw new RangeError('busy');
  };
  const { pool } = await fullPool({ rejection: (task, executor) => handle(task, executor) });
  expect(() => pool.submit(tasks.add(1, 2))).toThrow('busy');
  handle = (_, executor) => expect(executor).toBe(pool) && undefined;
  expect(pool.submit(tasks.add(1, 2)).state).toBe('cancelled');
  handle = (task) => spare.submit(task);
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  pool.submit(tasks.nap(60_000)).cancel();
  expect(spare.stats()).toMatchObject({ succeeded: 1, cancelled: 1 });
});

test('put waits for room, first come first served, whatever the policy', async () => {
  const { pool, gate, log, finish } = await fullPool({ rejection: 'discard' });
  const puts = [3, 4, 5, 6].map((entry) => pool.put(log.task(entry)));
  expect(pool.stats().submitted).toBe(3);
  gate.open();
  expect(await (await Promise.all(puts))[3].future).toBe(6);
  expect(await finish()).toEqual([1, 2, 3, 4, 5, 6]);
  expect(pool.stats().rejected).toBe(0);
});

test.each([0, 5])('a fast producer that puts never has more than %i tasks waiting', async (queueCapacity) => {
  const pool = poolForTest({ threads: 2, queueCapacity });
  let most = 0;
  for (const n of range(1000)) {
    await pool.put(tasks.add(n, 0));
    const { queued, running } = pool.stats();
    most = Math.max(most, queued + running);
  }
  await pool.close();
  expect(most).toBeLessThanOrEqual(queueCapacity + 2);
  expect(pool.stats().succeeded).toBe(1000);
});

test('a waiting put ends with its signal, with a larger queue, or with shutdown', async () => {
  const { pool, log, finish } = await fullPool();
  const controller = new AbortController();
  const aborted = pool.put(log.task(3), { signal: controller.signal });
  const [admitted, refused] = [pool.put(log.task(4)), pool.put(log.task(5))];
  controller.abort();
  await expect(aborted).rejects.toThrow(CancellationError);
  pool.configure({ queueCapacity: 3 });
  expect((await admitted).future.state).toBe('queued');
  pool.shutdown();
  await expect(refused).rejects.toThrow(RejectedExecutionError);
  expect(await finish()).toEqual([1, 2, 4]);
});

test('a put whose arguments cannot be copied rejects, and the next one goes on', async () => {
  const { pool, gate } = await fullPool();
  const [bad, good] = [pool.put(tasks.echo(Symbol())), pool.put(tasks.add(1, 2))];
  gate.open();
  await expect(bad).rejects.toThrow(SerializationError);
  expect(await (await good).future).toBe(3);
});
