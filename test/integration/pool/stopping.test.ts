import { getEventListeners } from 'node:events';
import { CancellationError, InterruptedError, TimeoutError, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { failureOf, Gate, Log, occupy, poolForTest, range, tasks, untilRunning } from '../../support/pool.js';

test('a task cancelled in the queue never runs, in the ring or behind it', async () => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  const log = new Log(3000);
  const futures = range(3000).map((entry) => pool.submit(log.task(entry)));
  expect(futures.filter((_, entry) => entry % 3 > 0).every((future) => future.cancel(true))).toBe(true);
  await expect(futures[1]).rejects.toThrow(CancellationError);
  gate.open();
  await pool.close();
  expect(log.entries).toEqual(range(1000).map((n) => 3 * n));
});

test('a task that remove wins against a thread never runs, and one that it loses does', async () => {
  const pool = poolForTest({ threads: 2 });
  const log = new Log(10_000);
  const kept = [];
  await pool.submit(tasks.add(1, 2));
  for (const entry of range(10_000)) {
    const future = pool.submit(log.task(entry));
    for (const until = performance.now() + (entry % 20) / 2000; performance.now() < until; );
    if (!pool.remove(future)) kept.push(await future);
  }
  await pool.close();
  expect(log.entries).toEqual(kept);
});

test('cancel(false) settles the future at once and lets the task finish', async () => {
  const pool = poolForTest({ interruptGraceMs: 0 });
  const { gate, held } = await occupy(pool);
  expect([held[0].cancel(), held[0].cancel(true), held[0].state]).toEqual([true, false, 'cancelled']);
  const next = pool.submit(tasks.add(1, 2));
  await expect(next.get(30)).rejects.toThrow(TimeoutError);
  expect(pool.stats()).toMatchObject({ cancelled: 1, running: 0, activeThreads: 1 });
  gate.open();
  expect(await next).toBe(3);
  expect(pool.stats()).toMatchObject({ cancelled: 1, succeeded: 1, threadRestarts: 0 });
});

test.each(['pollForInterrupt', 'throwOnInterrupt', 'awaitSignal', 'sleepUntilInterrupted'])(
  'an interrupt reaches %s, which keeps its thread, and does not reach the next task',
  async (name) => {
    const pool = poolForTest({ interruptGraceMs: 30_000 });
    const log = new Log();
    const future = pool.submit(tasks[name](log.words));
    const next = pool.submit(tasks.isInterrupted());
    await untilRunning(future);
    future.cancel(true);
    expect(await next).toBe(false);
    expect(log.entries).toEqual([await pool.submit(tasks.thread())]);
  },
);

test('a task that ignores its interrupt loses its thread, and no other task is harmed', async () => {
  const pool = poolForTest({ threads: 2, interruptGraceMs: 20 });
  const { gate, held } = await occupy(pool);
  const endless = pool.submit(tasks.loopForever());
  const queued = pool.submit(tasks.add(1, 2));
  await untilRunning(endless);
  endless.cancel(true);
  expect(endless.state).toBe('cancelled');
  expect(await queued).toBe(3);
  gate.open();
  await held[0];
  expect(pool.stats()).toMatchObject({ succeeded: 2, cancelled: 1, threadRestarts: 1, poolSize: 2 });
});

test('a task that ends just as its grace runs out never takes the next one with it', async () => {
  const pool = poolForTest({ interruptGraceMs: 1 });
  for (const round of range(12)) {
    await pool.submit(tasks.add(0, 0));
    const racing = pool.submit(tasks.busy(0.5 + round / 5));
    const next = pool.submit(tasks.busy(2));
    while (racing.state === 'queued');
    racing.cancel(true);
    expect(await next).toBe(2);
  }
});

test('tasks that share a terminated thread fail with WorkerLostError, which names the culprit', async () => {
  const pool = poolForTest({ tasksPerThread: 2, interruptGraceMs: 10 });
  const gate = new Gate();
  const [bystander, culprit] = range(2).map(() => pool.submit(tasks.holdAsync(gate.words)));
  await gate.reachedBy(2);
  culprit.cancel(true);
  const error = await failureOf(bystander);
  expect(error).toBeInstanceOf(WorkerLostError);
  expect(error.cause).toBeInstanceOf(InterruptedError);
  expect(error.message).toContain(`tasks.holdAsync (task ${culprit.id})`);
});

test('an interrupt that is heeded leaves the other tasks of its thread alone', async () => {
  const pool = poolForTest({ tasksPerThread: 2, interruptGraceMs: 30_000 });
  const logs = [new Log(), new Log()];
  const [first, second] = logs.map((log) => pool.submit(tasks.awaitSignal(log.words)));
  await untilRunning(second);
  first.cancel(true);
  await pool.submit(tasks.add(1, 2));
  expect([logs[0].entries.length, logs[1].entries.length, second.state]).toEqual([1, 0, 'running']);
});

test('a timeout fails the future and stops an endless loop', async () => {
  const pool = poolForTest({ interruptGraceMs: 10 });
  const error = await failureOf(pool.submit(tasks.loopForever(), { timeoutMs: 20 }));
  expect(error).toBeInstanceOf(TimeoutError);
  expect(error.message).toMatch(/tasks\.loopForever \(task \d+\) ran for longer than its timeoutMs of 20 ms/);
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  expect(pool.stats()).toMatchObject({ failed: 1, threadRestarts: 1 });
});

test('a timeout does not count the wait in the queue', async () => {
  const pool = poolForTest();
  pool.submit(tasks.nap(600));
  expect(await pool.submit(tasks.add(1, 2), { timeoutMs: 500 })).toBe(3);
});

test('a timeout is judged by run time, however late the main thread looks', async () => {
  const pool = poolForTest();
  const log = new Log();
  const quick = pool.submit(tasks.add(1, 2), { timeoutMs: 500 });
  const slow = pool.submit(tasks.busy(10), { timeoutMs: 2 });
  pool.submit(log.task(1));
  do Atomics.wait(log.words, 9, 0, 600);
  while (log.entries.length === 0);
  expect(await quick).toBe(3);
  await expect(slow).rejects.toThrow(TimeoutError);
});

test('a timeout still stops a task that was cancelled and left to run', async () => {
  const pool = poolForTest({ interruptGraceMs: 0 });
  await pool.submit(tasks.add(0, 0));
  const endless = pool.submit(tasks.loopForever(), { timeoutMs: 20 });
  while (endless.state === 'queued');
  endless.cancel(false);
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  expect(endless.state).toBe('cancelled');
});

test('a signal cancels its running and queued tasks with its reason, through one listener', async () => {
  const pool = poolForTest({ interruptGraceMs: 30_000 });
  const controller = new AbortController();
  const { signal } = controller;
  await pool.submit(tasks.add(1, 2), { signal });
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  const log = new Log();
  const futures = range(30).map(() => pool.submit(tasks.pollForInterrupt(log.words), { signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await untilRunning(futures[0]);
  controller.abort('user left');
  futures.push(pool.submit(log.task(1), { signal }));
  expect(futures.every((future) => future.isCancelled())).toBe(true);
  expect(await failureOf(futures[0])).toMatchObject({ name: 'CancellationError', cause: 'user left' });
  await pool.close();
  expect(log.entries).toHaveLength(1);
});
