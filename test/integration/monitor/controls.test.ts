import { ForkJoinPool, ScheduledThreadPoolExecutor, taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { monitorForTest } from '../../support/monitor.js';
import { stoppedAfterTest } from '../../support/pool.js';
import { JOBS, poolForTest } from './support.js';

async function setUp(poolOptions = {}, monitorOptions = {}) {
  const pool = poolForTest(poolOptions);
  const { api, monitor } = await monitorForTest({ controls: true, ...monitorOptions });
  const runOf = async ({ id }) => (await api.workloads.runs.query()).find((run) => run.id === id);
  const ended = async (run) => {
    await expect.poll(async () => (await runOf(run)).state, { interval: 20 }).not.toBe('running');
    return runOf(run);
  };
  const submit = (input) => api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 1, ...input });
  return { pool, api, monitor, runOf, ended, submit };
}

const fieldsOf = (promise) => promise.then(expect.unreachable, (error) => error.data.fields);

test('a burst ends with exact totals that match the executor', async () => {
  const { pool, ended, submit } = await setUp({ threads: 2 });
  const runs = [await submit({ count: 30_000 }), await submit({ workload: 'fail', count: 50 })];
  expect(await ended(runs[0])).toMatchObject({ state: 'done', succeeded: 30_000, threads: 2, run: { count: 30_000 } });
  expect(await ended(runs[1])).toMatchObject({
    state: 'done',
    failed: 50,
    error: expect.stringContaining('on purpose'),
  });
  expect(pool.stats()).toMatchObject({ submitted: 30_050, succeeded: 30_000, failed: 50 });
});

test('every built-in workload does what it says', async () => {
  const { api, ended, submit } = await setUp();
  stoppedAfterTest(new ForkJoinPool({ name: 'fork-join', parallelism: 2 }));
  for (const { id, needs, params } of await api.workloads.list.query()) {
    const least = Object.fromEntries(params.map(({ name, min }) => [name, min]));
    const timeoutMs = id === 'stuckLoop' ? 50 : undefined;
    const run = await ended(await submit({ executor: needs ?? 'pool', workload: id, params: least, timeoutMs }));
    expect({ id, failed: run.failed }).toEqual({ id, failed: Number(['fail', 'crash', 'stuckLoop'].includes(id)) });
  }
  const { id: runId } = await ended(await submit({ workload: 'primes', params: { limit: 100_000 } }));
  const [{ id }] = (await api.tasks.list.query({ runId })).tasks;
  expect(await api.tasks.get.query({ id })).toMatchObject({ result: '9592', retryable: true });
});

test('a steady run is never ahead of its rate', async () => {
  const { ended, submit } = await setUp();
  const run = await ended(await submit({ count: 201, ratePerSecond: 500 }));
  expect(run).toMatchObject({ state: 'done', succeeded: 201 });
  expect(run.elapsedMs).toBeGreaterThanOrEqual(400);
});

test.each(['abort', 'discard', 'discard-oldest', 'caller-runs'])(
  'totals add up under the policy %s',
  async (rejection) => {
    const { ended, submit } = await setUp({ queueCapacity: 5, rejection });
    const run = await ended(await submit({ workload: 'spin', params: { ms: 0.2 }, count: 100 }));
    expect(run.succeeded + run.cancelled + run.rejected).toBe(100);
    expect(run.rejected > 0).toBe(rejection === 'abort');
  },
);

test('stopping a run cancels its tasks and no others', async () => {
  const { api, pool, ended, submit } = await setUp();
  const long = await submit({ workload: 'sleep', params: { ms: 60_000 }, count: 20_000 });
  const other = await submit({});
  await api.workloads.stop.mutate({ id: long.id });
  const stopped = await ended(long);
  expect(stopped).toMatchObject({ state: 'stopped', succeeded: 0, cancelled: stopped.submitted });
  expect(await ended(other)).toMatchObject({ succeeded: 1 });
  expect(pool.stats().queued).toBe(0);
});

test('a run says so when its executor is shut down, and closing the monitor stops runs', async () => {
  const { pool, monitor, ended, submit } = await setUp();
  const other = poolForTest({ name: 'other' });
  const endless = { count: 1e6, ratePerSecond: 100 };
  const run = await submit(endless);
  await submit({ ...endless, executor: 'other', workload: 'sleep', params: { ms: 60_000 } });
  pool.shutdown();
  expect(await ended(run)).toMatchObject({ state: 'failed', error: expect.stringContaining('shut down') });
  await monitor.close();
  await expect.poll(() => other.stats()).toMatchObject({ queued: 0, running: 0 });
});

test("a user's functions run by name with JSON arguments, and nothing else does", async () => {
  const { api, ended, submit } = await setUp({}, { workloads: [JOBS, taskModule(JOBS, { name: 'twin' })] });
  const ids = (await api.workloads.list.query()).map(({ id }) => id);
  expect(ids).toEqual(expect.arrayContaining(['jobs.add', 'twin.add']));
  expect(ids).not.toContain('jobs.NotATask');
  await ended(await submit({ workload: 'twin.add', params: { args: [2, 3] } }));
  const [{ id }] = (await api.tasks.list.query({ name: 'twin.add' })).tasks;
  expect((await api.tasks.get.query({ id })).result).toBe('5');
  for (const workload of [JOBS, 'listExports', 'constructor', 'jobs.missing']) {
    await expect(submit({ workload })).rejects.toThrow('is not a workload');
  }
  expect(await fieldsOf(submit({ workload: 'jobs.add', params: { args: 5 } }))).toHaveProperty(['params.args']);
});

test('a bad request names its field and submits nothing', async () => {
  const { pool, submit } = await setUp();
  expect(await fieldsOf(submit({ count: 1_000_001 }))).toEqual({ count: expect.stringContaining('1000000') });
  expect(await fieldsOf(submit({ count: 1.5 }))).toHaveProperty('count');
  expect(await fieldsOf(submit({ workload: 'primes', params: { limit: -1 } }))).toHaveProperty(['params.limit']);
  expect(await fieldsOf(submit({ workload: 'primes', params: { limt: 5 } }))).toHaveProperty(['params.limt']);
  expect(await fieldsOf(submit({ workload: 'fib' }))).toEqual({ executor: 'fib needs a fork-join executor.' });
  await expect(submit({ executor: 'nope' })).rejects.toThrow('There are: pool.');
  expect(pool.stats().submitted).toBe(0);
  for (let run = 0; run < 16; run++) await submit({ count: 2, ratePerSecond: 0.01 });
  await expect(submit({})).rejects.toMatchObject({ data: { httpStatus: 429 } });
});

test('pause, resume and resize', async () => {
  const { api, pool, ended, submit } = await setUp();
  const executor = 'pool';
  expect(await api.executors.pause.mutate({ executor })).toMatchObject({ state: 'paused' });
  const run = await submit({ count: 3 });
  await expect.poll(() => pool.stats().queued).toBe(3);
  const resized = await api.executors.resize.mutate({ executor, threads: 2, queueCapacity: 10 });
  expect(resized.sizing).toMatchObject({ coreThreads: 2, maxThreads: 2, queueCapacity: 10 });
  expect(await fieldsOf(api.executors.resize.mutate({ executor, threads: 129 }))).toHaveProperty('threads');
  expect(await fieldsOf(api.executors.resize.mutate({ executor, coreThreads: 3 }))).toHaveProperty('coreThreads');
  expect((await api.executors.resize.mutate({ executor, queueCapacity: null })).sizing.queueCapacity).toBeNull();
  await api.executors.resume.mutate({ executor });
  expect(await ended(run)).toMatchObject({ succeeded: 3 });
});

test('schedules are created, listed and cancelled', async () => {
  const { api } = await setUp();
  stoppedAfterTest(new ScheduledThreadPoolExecutor({ name: 'timers', threads: 1 }));
  const create = (timing, executor = 'timers') => api.schedules.create.mutate({ executor, workload: 'noop', timing });
  const find = async ({ id }) => (await api.schedules.list.query()).schedules.find((entry) => entry.id === id);
  const often = await create({ kind: 'fixed-rate', periodMs: 10 });
  const yearly = await create({ kind: 'cron', cron: '0 0 1 1 *', timeZone: 'UTC' });
  await expect.poll(async () => (await find(often)).runs).toBeGreaterThan(2);
  const newYear = Date.UTC(new Date().getUTCFullYear() + 1, 0);
  expect(Math.abs((await find(yearly)).nextRunAt - newYear)).toBeLessThan(1_000);
  expect(await api.schedules.cancel.mutate(often)).toEqual({ cancelled: true });
  expect(await find(often)).toMatchObject({ state: 'cancelled', nextRunAt: null });
  expect(await fieldsOf(create({ kind: 'cron', cron: 'daily' }))).toHaveProperty(['timing.cron']);
  expect(await fieldsOf(create({ kind: 'cron', cron: '* * * * *', timeZone: 'Mars' }))).toHaveProperty([
    'timing.timeZone',
  ]);
  expect(await fieldsOf(create({ kind: 'once', delayMs: 1 }, 'pool'))).toHaveProperty('executor');
});

test("scenarios run on sandboxes, never on the application's executors", async () => {
  const { api, pool, runOf } = await setUp();
  const signs = {
    overload: (run) => run.rejected > 0,
    'long-tail': (run) => run.succeeded > 0,
    flaky: (run) => run.failed > 0,
    crash: (run) => run.error?.includes('WorkerLostError'),
    'contained-crash': (run) => run.error?.includes('SIGSEGV'),
    'unbalanced-tree': async (run) => (await api.executors.get.query({ executor: run.executor })).stats.steals > 0,
    stuck: async (run) => (await api.tasks.list.query({ runId: run.id, state: 'running' })).matched === 1,
  };
  const isUnderWay = (run) => run.succeeded > 0;
  for (const id of ['copying', 'hot-key', 'waiting', 'too-many-threads', 'slowdown', 'leak', 'not-growing']) {
    signs[id] = isUnderWay;
  }
  signs.backtracking = signs.stuck;
  // These start a second run, which ends with the monitor.
  signs['short-behind-long'] = isUnderWay;
  signs.deadlock = (run) => run.submitted === 1;
  expect((await api.scenarios.list.query()).map(({ id }) => id).sort()).toEqual(Object.keys(signs).sort());
  for (const [scenario, shows] of Object.entries(signs)) {
    const run = await api.scenarios.start.mutate({ scenario });
    await expect.poll(async () => shows(await runOf(run)), { interval: 25, message: scenario }).toBe(true);
    await api.workloads.stop.mutate({ id: run.id });
  }
  expect(pool.stats().submitted).toBe(0);
});
