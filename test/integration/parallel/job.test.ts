import { writeFileSync } from 'node:fs';
import {
  CancellationError,
  ProcessPoolExecutor,
  ThreadPoolExecutor,
  TimeoutError,
  taskModule,
  WorkerLostError,
} from 'forkline';
import { forEach, map, type Progress, reduce, sort } from 'forkline/parallel';
import { expect, test } from 'vitest';
import { Journal } from '../../support/journal.js';
import { monitorForTest } from '../../support/monitor.js';
import { failureOf, poolForTest, range, sharedWords, stoppedAfterTest } from '../../support/pool.js';
import { idOf, parentOf, recordSpans } from '../../support/tracing.js';
import { onShared, tasks, toList } from './support.js';

const on = onShared(() => new ThreadPoolExecutor({ name: 'whole', threads: 2 }));
const waits = Array(100).fill('wait');

async function expectAllStopped(words: Int32Array) {
  await expect.poll(() => on.executor.stats()).toMatchObject({ activeThreads: 0, queued: 0, threadRestarts: 0 });
  expect(words[1]).toBe(words[0]);
  expect(words[0]).toBeLessThanOrEqual(3);
}

test('each item is visited once, in few tasks, and progress rises to the total', async () => {
  const counts = sharedWords(200_000);
  const before = on.executor.stats().submitted;
  const job = forEach(new Uint8Array(counts.length), tasks.count, { ...on, args: [counts] });
  const done = [];
  for await (const progress of job.updates<Progress>()) done.push(progress.done);
  expect(counts.every((count) => count === 1)).toBe(true);
  expect(done).toEqual(done.toSorted((a, b) => a - b));
  expect(job.latest).toEqual({ done: 200_000, total: 200_000 });
  expect(on.executor.stats().submitted - before).toBeLessThan(1000);
});

test('large results that are quick to make come a few at a time', async () => {
  const job = map(range(200), tasks.pad, { ...on, args: [200_000] });
  let last = 0;
  for await (const { done } of job.updates<Progress>()) {
    expect(done - last).toBeLessThanOrEqual(6);
    last = done;
  }
  expect((await job).map(Number)).toEqual(range(200));
});

test('a few slow items among many quick ones are shared between the threads', async () => {
  const threads = await map(Array(50_000).fill(0).fill(5, 30_000, 30_080), tasks.work, on);
  expect(threads.includes(undefined)).toBe(false);
  expect(new Set(threads.slice(30_000, 30_080)).size).toBe(2);
});

test('a failure interrupts the chunks that run, and starts no more', async () => {
  const words = sharedWords(2);
  expect(await failureOf(forEach(waits.with(1, 'fail'), tasks.hang, { ...on, args: [words] }))).toMatchObject({
    itemIndex: 1,
  });
  await expectAllStopped(words);
});

test.each(['cancel', 'signal', 'timeout'])('a %s stops the job', async (how) => {
  const words = sharedWords(2);
  const controller = new AbortController();
  const timeoutMs = how === 'timeout' ? 50 : undefined;
  const job = forEach(waits, tasks.hang, { ...on, args: [words], signal: controller.signal, timeoutMs });
  if (how !== 'timeout') await expect.poll(() => words[0]).toBe(2);
  if (how === 'cancel') job.cancel(true);
  if (how === 'signal') controller.abort();
  await expect(job).rejects.toThrow(how === 'timeout' ? TimeoutError : CancellationError);
  await expectAllStopped(words);
});

test('a job whose signal has aborted submits nothing', () => {
  const before = on.executor.stats().submitted;
  expect(map([1], tasks.negate, { ...on, signal: AbortSignal.abort() }).state).toBe('cancelled');
  expect(on.executor.stats().submitted).toBe(before);
});

test('a job waits for room in a small queue, and ends with its executor or its thread', async () => {
  const executor = poolForTest({ queueCapacity: 1 });
  expect(await reduce(range(5000), toList, { executor })).toEqual(range(5000));
  expect(executor.stats().rejected).toBe(0);
  const lost = await failureOf(map(['exit'], tasks.refuse, { executor }));
  expect(lost).toBeInstanceOf(WorkerLostError);
  expect(lost.itemIndex).toBe(0);
  const words = sharedWords(2);
  const job = forEach(waits, tasks.hang, { executor, args: [words] });
  await expect.poll(() => words[0]).toBe(1);
  executor.shutdownNow();
  await expect(job).rejects.toThrow(CancellationError);
});

test('a job has one span, and the spans of its function are under it', async () => {
  const { spans, one, all, inRequest } = recordSpans();
  await inRequest(() => map(range(20), tasks.traced, on));
  const job = one('parallel.map(tasks.traced)');
  expect(parentOf(job)).toBe(idOf(one('request')));
  expect(job.attributes).toMatchObject({ 'forkline.executor': 'whole', 'forkline.task.outcome': 'succeeded' });
  expect(all('inner').map(parentOf)).toEqual(Array(20).fill(idOf(job)));
  expect(spans).toHaveLength(22);
});

test('a monitor lists a job once, with its progress and its ending, and cannot run a chunk again', async () => {
  const executor = poolForTest({ name: 'watched' });
  const { api } = await monitorForTest({ controls: true, keepValues: true });
  const jobs = async () => (await api.executors.get.query({ executor: 'watched' })).jobs;
  await map(range(5000), tasks.negate, { executor });
  const name = 'parallel.map(tasks.negate)';
  expect(await jobs()).toMatchObject([
    { name, state: 'succeeded', done: 5000, total: 5000, chunks: executor.stats().submitted },
  ]);
  const [{ id }] = (await api.tasks.list.query({ name })).tasks;
  expect(await api.tasks.get.query({ id })).toMatchObject({ retryable: false });
  for (const _ of range(6)) await failureOf(map(['bad'], tasks.refuse, { executor }));
  expect(await jobs()).toMatchObject(
    Array(5).fill({ state: 'failed', done: 0, error: expect.stringContaining('at item 0') }),
  );

  const run = await api.workloads.submit.mutate({
    executor: 'watched',
    workload: 'collatz',
    count: 2,
    params: { count: 1000 },
  });
  await expect.poll(() => api.workloads.runs.query()).toMatchObject([{ id: run.id, state: 'done', succeeded: 2 }]);
  expect((await jobs()).slice(0, 2)).toMatchObject(Array(2).fill({ state: 'succeeded', done: 1000 }));
});

test('the common pool is the default, though a function may not fork', async () => {
  await expect(map([1], tasks.forking)).rejects.toThrow('fork() cannot be used in a function of forkline/parallel');
  expect(await sort(Int8Array.of(2, -1))).toEqual(Int8Array.of(-1, 2));
});

test('a bad call throws at once, and names what is wrong', () => {
  expect(() => map([1], ((item: number) => item) as never)).toThrow('A function cannot cross threads');
  expect(() => sort([1], tasks.byKey(1) as never)).toThrow('It is a call of tasks.byKey');
  expect(() => map(new Set() as never, tasks.negate)).toThrow('must be an array or a typed array');
  expect(() => map([1], tasks.negate, { chunkSize: 1 } as never)).toThrow('"chunkSize" is not an option of map');
  expect(() => map([1], tasks.negate, { args: [() => {}] })).toThrow('args[0] is a function');
  expect(() => reduce([1], { ...toList, merge: undefined as never })).toThrow('merge must be an export');
});

test.each([
  ['threads', () => poolForTest({ threads: 1 })],
  ['processes', () => stoppedAfterTest(new ProcessPoolExecutor({ processes: 1 }))],
])('on %s, a module that failed to load is tried afresh by a later job', async (_, create) => {
  const executor = create();
  const file = `${new Journal().path}.mjs`;
  const { double } = taskModule(file);
  writeFileSync(file, 'throw new Error("not yet");');
  await expect(map([1, 2], double, { executor })).rejects.toThrow('not yet');
  writeFileSync(file, 'export const double = (n) => 2 * n;');
  await expect.poll(() => map([1, 2], double, { executor })).toEqual([2, 4]);
});
