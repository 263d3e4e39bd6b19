import { SerializationError, TimeoutError, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { Gate, Log, poolForTest, tasks } from '../../support/pool.js';

const reportOf = (count: number) => ({ count, text: 'x'.repeat(count / 100) });

async function readAll<T>(items: AsyncIterable<T>) {
  const read: T[] = [];
  for await (const item of items) read.push(item);
  return read;
}

test('updates gives each report in order, and ends with the task', async () => {
  const values = [1, { best: [2n] }, Buffer.from('three'), new Uint8Array(300_000), 'last'];
  const future = poolForTest().submit(tasks.reportEach(values));
  expect(future.latest).toBeUndefined();
  const read = await readAll(future.updates());
  expect(read.toSpliced(3, 1)).toEqual(values.toSpliced(3, 1));
  expect([read[3].length, future.latest]).toEqual([300_000, 'last']);
  expect(await readAll(future.updates())).toEqual(['last']);
});

test('in a flood the reports only move forward, and the last one arrives while the task is still busy', async () => {
  const gate = new Gate();
  const future = poolForTest().submit(tasks.reportUpTo(50_000, gate.words));
  let last = 0;
  for await (const report of future.updates()) {
    expect(report.count).toBeGreaterThan(last);
    expect(report).toEqual(reportOf(report.count));
    last = report.count;
    if (last === 50_000) gate.open();
  }
  expect(last).toBe(50_000);
});

test.each([3, 20_000])('the last of %i reports survives a cancel and the termination after it', async (count) => {
  const pool = poolForTest({ interruptGraceMs: 0 });
  const gate = new Gate();
  const future = pool.submit(tasks.reportUpTo(count, gate.words));
  // With no turn of the event loop, no report can have been delivered before the cancel.
  while (gate.arrivals === 0) Atomics.wait(gate.words, 1, 0, 1);
  future.cancel(true);
  expect(future.latest).toEqual(reportOf(count));
  await expect.poll(() => pool.stats().threadRestarts).toBe(1);
  expect(future.latest).toEqual(reportOf(count));
});

test('the last report survives a timeout', async () => {
  const gate = new Gate();
  const future = poolForTest().submit(tasks.reportUpTo(20_000, gate.words), { timeoutMs: 1 });
  while (gate.arrivals === 0) Atomics.wait(gate.words, 1, 0, 1);
  await expect(future).rejects.toThrow(TimeoutError);
  expect(future.latest).toEqual(reportOf(20_000));
});

test.each([3, 20_000])('the last of %i reports survives a crash', async (count) => {
  const future = poolForTest().submit(tasks.reportThenExit(count));
  await expect(future).rejects.toThrow(WorkerLostError);
  expect(future.latest).toEqual(reportOf(count));
});

test('a report that cannot be copied throws in the task', async () => {
  const future = poolForTest().submit(tasks.reportFunction());
  await expect(future).rejects.toThrow(SerializationError);
  await expect(future).rejects.toThrow('report.best is a function');
});

test('a report made after its task has ended goes nowhere', async () => {
  const pool = poolForTest();
  const log = new Log();
  const [early, next] = [tasks.reportAfterReturning(log.words), tasks.nap(60_000)].map((task) => pool.submit(task));
  await early;
  await expect.poll(() => log.entries).toEqual([1]);
  expect([early.latest, next.latest]).toEqual([undefined, undefined]);
});
