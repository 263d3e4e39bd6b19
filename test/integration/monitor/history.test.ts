import { ForkJoinPool, ProcessPoolExecutor } from 'forkline';
import { expect, test } from 'vitest';
import { framesOf, monitorForTest } from '../../support/monitor.js';
import { stoppedAfterTest } from '../../support/pool.js';
import { jobs, newGate, poolForTest } from './support.js';

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

test('lists executors made before and after it, under the labels of /metrics, until they end', async () => {
  const early = poolForTest();
  await early.submit(jobs.add(1, 2));
  const { api } = await monitorForTest();
  const late = poolForTest();
  expect(await api.executors.list.query()).toEqual([early.stats(), { ...late.stats(), name: 'pool-2' }]);
  const future = late.submit(jobs.add(1, 2));
  await late.close();
  expect(await api.executors.list.query()).toHaveLength(1);
  await expect(api.executors.get.query({ executor: 'pool-2' })).rejects.toThrow('There are: pool.');
  expect(await api.tasks.get.query({ id: future.id })).toMatchObject({ executor: 'pool-2', state: 'succeeded' });
});

test('a failed task has its states, its thread and its causes, but not its arguments', async () => {
  const { api } = await monitorForTest({ controls: true });
  const future = poolForTest().submit(jobs.boom('<b>bad</b>'), { priority: 2, timeoutMs: 30_000 });
  await future.catch(() => {});
  const task = await api.tasks.get.query({ id: future.id });
  expect(task).toMatchObject({
    name: 'jobs.boom',
    threadId: expect.any(Number),
    priority: 2,
    timeoutMs: 30_000,
    args: null,
    retryable: false,
    error: { name: 'TypeError', message: '<b>bad</b>', code: 'E_BOOM', cause: { message: 'the root cause' } },
  });
  expect(task.error.stack).toContain('jobs.mjs');
  expect(task.history.map(({ state }) => state)).toEqual(['queued', 'running', 'failed']);
  expect(Math.abs(task.endedAt - Date.now())).toBeLessThan(30_000);
  await expect(api.tasks.retry.mutate({ id: future.id })).rejects.toThrow('keepValues');
});

test('with keepValues a task shows its values and can be retried', async () => {
  const { api } = await monitorForTest({ controls: true, keepValues: true });
  const future = poolForTest().submit(jobs.add(20, 22), { key: 7 });
  await future;
  const { id } = await api.tasks.retry.mutate({ id: future.id });
  expect(id).not.toBe(future.id);
  await expect.poll(() => api.tasks.get.query({ id })).toMatchObject({ args: '[ 20, 22 ]', result: '42', key: '7' });
});

test('a record shows, and a retry runs, the arguments as they were submitted', async () => {
  const { api } = await monitorForTest({ controls: true, keepValues: true });
  const pool = poolForTest();
  const list = [1];
  const future = pool.submit(jobs.add(list, '!'), { attributes: { requestId: 'req-1' } });
  list.push(2);
  const buffer = new ArrayBuffer(8);
  const moved = pool.submit(jobs.add(buffer, ''), { transfer: [buffer] });
  await Promise.all([future, moved]);
  const { id } = await api.tasks.retry.mutate({ id: future.id });
  await expect.poll(() => api.tasks.get.query({ id })).toMatchObject({ result: '1!' });
  expect(await api.tasks.get.query({ id: future.id })).toMatchObject({ args: "[ [ 1 ], '!' ]" });
  const found = async (search) => (await api.tasks.list.query({ search })).tasks.map((task) => task.id);
  for (const search of ['req-', 'requestId=req-1', '"requestId": "req-1",']) {
    expect(await found(search)).toEqual([id, future.id]);
  }
  expect(await found('requestId=req-')).toEqual([]);
  await expect(api.tasks.retry.mutate({ id: moved.id })).rejects.toThrow('transferred');
});

test('a task that the page started keeps its record through a flood, and one deep in a queue is found', async () => {
  const { api } = await monitorForTest({ controls: true });
  const pool = poolForTest();
  const flood = (count) => Array.from({ length: count }, () => pool.submit(jobs.add(1, 2)));
  pool.pause();
  const before = flood(100_001);
  const run = await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 1 });
  const [last, ...after] = flood(10_000).reverse();
  expect(await api.tasks.get.query({ id: last.id })).toMatchObject({ state: 'queued' });
  expect(await api.tasks.cancel.mutate({ id: last.id })).toEqual({ cancelled: true });
  pool.resume();
  await Promise.all([before.at(-1), after[0]]);
  expect((await api.tasks.list.query({ runId: run.id })).tasks).toMatchObject([{ state: 'succeeded' }]);
});

test('records do not keep arguments or results alive', async () => {
  await monitorForTest();
  const pool = poolForTest();
  const refs = await (async () => {
    const argument = { big: 'x' };
    const future = pool.submit(jobs.add(argument, 1));
    await future;
    return [new WeakRef(argument), new WeakRef(future)];
  })();
  await pool.submit(jobs.add(1, 2));
  await expect
    .poll(() => {
      globalThis.gc();
      return refs.map((ref) => ref.deref());
    })
    .toEqual([undefined, undefined]);
});

test('running and queued tasks are found, with progress, and can be cancelled', async () => {
  const { api } = await monitorForTest({ controls: true });
  const pool = poolForTest();
  const running = pool.submit(jobs.hold(newGate().gate, { done: 1, total: 4 }));
  const queued = pool.submit(jobs.add(1, 2));
  await expect.poll(() => api.tasks.get.query({ id: running.id })).toMatchObject({ progress: { fraction: 0.25 } });
  const found = async (query) => (await api.tasks.list.query(query)).tasks.map(({ id }) => id);
  expect(await found({})).toEqual([queued.id, running.id]);
  expect(await found({ state: 'queued' })).toEqual([queued.id]);
  expect(await found({ search: ' JOBS.HOLD ' })).toEqual([running.id]);
  expect(await found({ search: `#${queued.id}` })).toEqual([queued.id]);
  const { threads } = await api.executors.get.query({ executor: 'pool' });
  expect(threads).toMatchObject([{ state: 'busy', running: [{ id: running.id, name: 'jobs.hold' }] }]);
  const { lanes } = await api.history.timeline.query({ executor: 'pool' });
  expect(lanes).toMatchObject([{ threadId: threads[0].threadId, bars: [{ id: running.id, endedAt: null }] }]);

  expect(await api.tasks.cancel.mutate({ id: queued.id })).toEqual({ cancelled: true });
  expect(await api.tasks.cancel.mutate({ id: queued.id })).toEqual({ cancelled: false });
  expect(queued.state).toBe('cancelled');
  expect(await api.tasks.get.query({ id: queued.id })).toMatchObject({ runMs: null, startedAt: null });
  expect(await api.tasks.get.query({ id: 'nothing' })).toBeNull();
});

// One test, as both need seconds to pass.
test('each column of the heat map leads to all the tasks that it counts, and a series gains a point a second', async () => {
  const { api } = await monitorForTest();
  const [pool, held] = [poolForTest(), poolForTest({ name: 'held' })];
  held.submit(jobs.hold(newGate().gate));
  held.submit(jobs.add(1, 2));
  // Through the turn of a second, just before which a task is counted in the next column.
  const until = Math.ceil(Date.now() / 1_000) * 1_000 + 1_100;
  while (Date.now() < until) await pool.submit(jobs.nap(25));
  await expect.poll(async () => (await api.history.latency.query()).percentiles?.count).toBe(pool.stats().succeeded);

  const { from, at, counts } = (await api.history.latency.query()).heatMap;
  const used = [...at.keys()].filter((column) => sum(counts[column]) > 0);
  const pages = await Promise.all(
    used.map((column) => api.tasks.list.query({ executor: 'pool', from: from[column], to: at[column] })),
  );
  for (const [index, { matched }] of pages.entries()) expect(matched).toBeGreaterThanOrEqual(sum(counts[used[index]]));

  const series = (after) => api.history.series.query({ executor: 'held', after });
  await expect.poll(async () => (await series()).utilisation.at(-1), { interval: 100 }).toBeGreaterThan(0.95);
  const points = await series();
  expect([points.queued.at(-1), points.runP99.at(-1)]).toEqual([1, null]);
  expect((await series(points.at.at(-1))).at).not.toContain(points.at.at(-1));
});

test('in a flood counts stay exact, sampling is declared, and the failure and the slow task survive', async () => {
  const { api } = await monitorForTest();
  const pool = poolForTest();
  const flood = async (count) => {
    const items = Array.from({ length: count });
    for await (const _ of pool.map(items, () => jobs.add(1, 2)));
  };
  await flood(20_000);
  const [failed, slow] = [pool.submit(jobs.boom('rare')), pool.submit(jobs.nap(300))];
  await flood(100_000);

  const { coverage, tasks } = await api.tasks.list.query({ state: 'failed' });
  expect(tasks.map(({ id }) => id)).toEqual([failed.id]);
  expect(coverage.settled).toBe(120_002);
  expect(coverage.kept).toBeLessThan(10_000);
  await expect.poll(async () => (await api.history.latency.query()).percentiles?.count).toBe(120_002);
  const { buckets, heatMap } = await api.history.latency.query();
  expect(sum(heatMap.counts.flat())).toBe(120_002);
  for (const { minMs, maxMs } of buckets.filter(({ count }) => count > 0)) {
    expect((await api.tasks.list.query({ minMs, maxMs, limit: 1 })).tasks).toHaveLength(1);
  }
  const slowest = await api.tasks.list.query({ sort: 'slowest', minMs: 300 });
  expect(slowest.tasks.map(({ id }) => id)).toContain(slow.id);

  const timeline = await api.history.timeline.query({ executor: 'pool', windowMs: 300_000, limit: 100 });
  expect(timeline.sampled).toBe(true);
  expect(timeline.lanes[0].bars).toHaveLength(100);
  expect(timeline.lanes[0].bars.map(({ id }) => id)).toContain(slow.id);
  const { taskNames } = await api.executors.get.query({ executor: 'pool' });
  expect(taskNames.find(({ name }) => name === 'jobs.add')).toMatchObject({
    succeeded: 120_000,
    run: { count: 120_000 },
  });
  expect(taskNames.find(({ name }) => name === 'jobs.nap').run.p50).toBeGreaterThan(300);
});

test("a running fork/join tree shows its steals, and has a bar on the thief's lane", async () => {
  const { api } = await monitorForTest({ controls: true });
  const executor = stoppedAfterTest(new ForkJoinPool({ name: 'search', parallelism: 2 })).name;
  await api.workloads.submit.mutate({ executor, workload: 'unbalancedTree', count: 1, params: { nodes: 1e8 } });
  const subtasks = async () =>
    (await api.history.timeline.query({ executor })).lanes.map(({ bars }) => bars.map((bar) => bar.subtask)).sort();
  await expect.poll(subtasks, { interval: 25 }).toEqual([[false], [true]]);
  // A thief enters the tree before it steals.
  const threads = async () => (await api.executors.get.query({ executor })).forkJoin.threads;
  await expect.poll(async () => sum((await threads()).flatMap(({ stealsFrom }) => stealsFrom))).toBeGreaterThan(0);
});

test('the live stream starts with the whole state and follows it', async () => {
  const { url, api } = await monitorForTest();
  const pool = poolForTest();
  const { bootId } = await api.session.info.query();
  let frames = 0;
  for await (const frame of framesOf(url)) {
    expect(frame).toMatchObject({
      bootId,
      intervalMs: 250,
      executors: [{ name: 'pool', sizing: { queueCapacity: null } }],
    });
    if (frames++ === 0) await pool.submit(jobs.add(1, 2));
    if (frame.executors[0].stats.succeeded === 1 && frame.executors[0].run?.count === 1) break;
  }
  expect(frames).toBeGreaterThan(1);
});

test('exports the tasks on record in the Chrome trace format', async () => {
  const { url } = await monitorForTest();
  const future = poolForTest().submit(jobs.nap(5));
  await future;
  const response = await fetch(`${url}/trace.json?executor=pool`);
  expect(response.headers.get('content-disposition')).toContain('attachment');
  const { traceEvents } = await response.json();
  const slice = traceEvents.find(({ ph }) => ph === 'X');
  expect(slice).toMatchObject({ name: 'jobs.nap', args: { id: future.id } });
  expect(slice.dur).toBeGreaterThan(4_900);
  expect(traceEvents).toContainEqual(expect.objectContaining({ name: 'thread_name', pid: slice.pid, tid: slice.tid }));
  expect((await fetch(`${url}/trace.json?executor=nope`)).status).toBe(404);
});

test('a profile comes as a flame tree with the busy function in it', async () => {
  const { api } = await monitorForTest({ controls: true });
  const future = poolForTest().submit(jobs.endless());
  await expect.poll(() => future.state).toBe('running');
  const { threadId } = await api.tasks.get.query({ id: future.id });
  const flatten = (node) => [node, ...node.children.flatMap(flatten)];
  const profile = async () => flatten((await api.threads.profile.mutate({ threadId, durationMs: 200 })).root);
  await expect.poll(async () => (await profile()).map((node) => node.functionName)).toContain('endless');
  expect((await api.threads.heap.mutate({ threadId })).usedBytes).toBeGreaterThan(1e6);
  await expect(api.threads.stack.mutate({ threadId: 9999 })).rejects.toThrow('No executor has a thread 9999');
});

test('/metrics has the exact count, in the format that was asked for', async () => {
  const { url } = await monitorForTest();
  await poolForTest().invokeAll([jobs.add(1, 2), jobs.add(3, 4)]);
  for (const accept of ['application/openmetrics-text;version=1.0.0,text/plain;q=0.5', '*/*']) {
    const response = await fetch(`${url}/metrics`, { headers: { accept } });
    const text = await response.text();
    const open = accept.includes('openmetrics');
    expect(text).toContain('executor_completed_tasks_total{name="pool"} 2');
    expect(response.headers.get('content-type')).toContain(open ? 'application/openmetrics-text' : 'text/plain');
    expect(text.endsWith('# EOF\n')).toBe(open);
  }
});

test.each([
  ['thread', () => poolForTest()],
  ['process', () => stoppedAfterTest(new ProcessPoolExecutor({ name: 'pool', processes: 1 }))],
])('a %s that works through short tasks never seems to run two', async (_, create) => {
  const [{ api }, pool] = [await monitorForTest(), create()];
  await pool.submit(jobs.nap(0));
  const last = Array.from({ length: 1_500 }, () => pool.submit(jobs.nap(0.1))).at(-1);
  while (!last.isDone()) {
    const { tasks } = await api.tasks.list.query({ state: 'running' });
    const { lanes } = await api.history.timeline.query({ executor: 'pool' });
    expect(tasks.length).toBeLessThanOrEqual(1);
    expect([[], ['running']]).toContainEqual(lanes[0].bars.filter(({ endedAt }) => !endedAt).map(({ state }) => state));
  }
});
