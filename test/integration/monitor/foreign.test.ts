import { once } from 'node:events';
import { Session } from 'node:inspector';
import { Worker } from 'node:worker_threads';
import { ThreadPoolExecutor } from 'forkline';
import { Piscina } from 'piscina';
import { DynamicThreadPool } from 'poolifier';
import { Tinypool } from 'tinypool';
import { expect, onTestFinished, test, vi } from 'vitest';
import workerpool from 'workerpool';
import { fixture } from '../../support/fixtures.js';
import { monitorForTest } from '../../support/monitor.js';

const filename = fixture('foreign/jobs.cjs');
const QUICK = { port: 0, controls: true, health: { stuckTaskMs: 500, sustainMs: 500 } };
const eventually = <T>(check: () => Promise<T>) => vi.waitFor(check, { timeout: 25_000, interval: 50 });
const ignore = () => {};

async function monitored() {
  const { api, url } = await monitorForTest(QUICK);
  const warningOf = (rule: string) =>
    eventually(async () => {
      const { warnings } = await (await fetch(`${url}/healthz`)).json();
      const warning = warnings.find((it) => it.rule === rule);
      expect(warning?.frames[0]?.functionName).toMatch(/spin$/);
      return warning;
    });
  const get = (executor: string) => api.executors.get.query({ executor });
  const names = async () => (await api.executors.list.query()).map(({ name }) => name).sort();
  const metricsOf = async (name: string) =>
    (await (await fetch(`${url}/metrics`)).text())
      .split('\n')
      .filter((line) => line.includes(`name="${name}"`))
      .join('\n');
  return { api, url, warningOf, get, names, metricsOf };
}

function workerOf(source: string) {
  const worker = new Worker(source, { eval: true });
  onTestFinished(async () => void (await worker.terminate()));
  return worker;
}

test("the monitor's own thread does not make it search the heap for earlier ones", async () => {
  const post = vi.spyOn(Session.prototype, 'post');
  onTestFinished(() => post.mockRestore());
  await monitored();
  expect(post.mock.calls.map(([method]) => method)).not.toContain('Runtime.queryObjects');
});

test.for([
  ['piscina', Piscina],
  ['tinypool', Tinypool],
] as const)('an unchanged %s pool is counted exactly, and its stuck task is named', async ([name, Pool]) => {
  const { api, url, warningOf, get, names } = await monitored();
  const pool = new Pool({ filename, minThreads: 0, maxThreads: 1, maxQueue: 5, idleTimeout: 60_000 });
  onTestFinished(() => pool.destroy());
  await pool.run(0, { name: 'echo' });
  await expect(pool.run(0, { name: 'fail' })).rejects.toThrow('as planned');
  const burst = await Promise.allSettled(Array.from({ length: 10 }, (_, index) => pool.run(index, { name: 'echo' })));
  const accepted = burst.filter(({ status }) => status === 'fulfilled').length;
  expect(accepted).toBeLessThan(10);

  const aborter = new AbortController();
  for (const options of [{ name: 'spin' }, { name: 'echo' }, { name: 'echo', signal: aborter.signal }]) {
    pool.run(0, options).catch(ignore);
  }
  aborter.abort();
  const warning = await warningOf('stuck-task');
  expect(warning).toMatchObject({ executor: name, taskName: 'jobs.spin' });
  expect(warning.remedy).toContain('AbortSignal.timeout');
  expect(warning.remedy).not.toMatch(/timeoutMs|currentTask/);

  const tally = { succeeded: 1 + accepted, failed: 1, rejected: 10 - accepted, cancelled: 1, running: 1, queued: 1 };
  expect(await names()).toEqual([name]);
  expect(await get(name)).toMatchObject({
    stats: { ...tally, activeThreads: 1 },
    sizing: { maxThreads: 1, queueCapacity: 5 },
    can: { pause: false, resize: false },
    foreign: { library: name, seesTasks: true, madeAt: { shortUrl: expect.stringContaining('foreign.test.ts') } },
  });
  await eventually(async () => expect((await get(name)).threads[0].heapUsedBytes).toBeGreaterThan(2 ** 20));
  expect(await (await fetch(`${url}/metrics`)).text()).toMatch(new RegExp(`executor_queued_tasks{.*"${name}".*} 1\n`));
  await expect(api.tasks.cancel.mutate({ id: warning.taskId, interrupt: true })).rejects.toThrow(/only watches/);
});

test('a thread of Piscina that dies is on record, and its successor stays in the pool', async () => {
  const { get, names } = await monitored();
  const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1 });
  onTestFinished(() => pool.destroy());
  await expect(pool.run(0, { name: 'crash' })).rejects.toThrow('exited with code: 3');
  await pool.run(0, { name: 'echo' });
  expect(await names()).toEqual(['piscina']);
  expect(await get('piscina')).toMatchObject({
    stats: { poolSize: 1, threadRestarts: 1, failed: 1, succeeded: 1 },
    losses: [{ kind: 'crash', tasks: [{ name: 'jobs.crash' }] }],
  });
});

test('the threads of workerpool and Poolifier are grouped by pool, whichever line made them', async () => {
  const { get, names, warningOf, metricsOf } = await monitored();
  const [first, second] = [2, 1].map((maxWorkers) =>
    workerpool.pool(fixture('foreign/workerpool.cjs'), { maxWorkers }),
  );
  const dynamic = new DynamicThreadPool(1, 2, fixture('foreign/poolifier.cjs'));
  onTestFinished(async () => {
    // Poolifier's promise never settles if a thread exits before its last message is read.
    const exits = dynamic.workerNodes.map(({ worker }) => once(worker, 'exit'));
    void dynamic.destroy();
    await Promise.all([first.terminate(true), second.terminate(true), ...exits]);
  });
  await Promise.all([
    first.exec('echo', [1]),
    first.exec('echo', [2]),
    second.exec('echo', [3]),
    dynamic.execute(1, 'echo'),
    dynamic.execute(2, 'echo'),
  ]);
  expect(await names()).toEqual(['poolifier', 'workerpool', 'workerpool-2']);
  const sizes = await Promise.all((await names()).map(async (name) => (await get(name)).stats.poolSize));
  expect(sizes).toEqual([dynamic.info.workerNodes, 2, 1]);

  for (const method of ['spin', 'echo']) second.exec(method, []).catch(ignore);
  const warning = await warningOf('busy-thread');
  expect(warning).toMatchObject({ executor: 'workerpool-2', guess: true, remedy: expect.stringMatching(/maxWorkers/) });
  expect((await get('workerpool-2')).stats.queued).toBe(1);
  const metrics = await metricsOf('workerpool-2');
  expect(metrics).toMatch(/^executor_queued_tasks\{.*\} 1$/m);
  expect(metrics).not.toMatch(/tasks_total|futures|seconds|retries/);
});

test('a plain Worker shows with its maker and gives a profile, and our own threads do not show twice', async () => {
  const { api, get, names, warningOf, metricsOf } = await monitored();
  await using ours = new ThreadPoolExecutor({ name: 'ours', threads: 1 });
  await ours.prestart();
  const busy = workerOf(`require(${JSON.stringify(filename)}).spin()`);
  workerOf('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)');
  const { executor, threadId } = await warningOf('busy-thread');
  expect(threadId).toBe(busy.threadId);
  expect(await names()).toEqual([expect.stringMatching(/^foreign.test.ts:\d+$/), 'ours']);
  await eventually(async () =>
    expect((await get(executor)).threads.map(({ state }) => state)).toEqual(['busy', 'idle']),
  );
  expect((await get(executor)).threads[0].cpuMs).toBeGreaterThan(0);
  const metrics = await metricsOf(executor);
  expect(metrics).toMatch(/^executor_pool_size_threads\{.*\} 2$/m);
  expect(metrics).not.toMatch(/tasks|futures|seconds|retries|pool_max|pool_core/);

  // A termination waits for the look, and gives what it would have.
  const profile = api.threads.profile.mutate({ threadId, durationMs: 100 });
  expect(JSON.stringify(await profile)).toContain('spin');
  const stack = api.threads.stack.mutate({ threadId }).catch(ignore);
  expect(await busy.terminate()).toBe(1);
  await stack;
});

test('a thread that was made before the monitor is found, and what is not known of it is said', async () => {
  const worker = workerOf(`require(${JSON.stringify(filename)}).spin()`);
  await once(worker, 'online');
  const { url, warningOf } = await monitored();
  expect(await warningOf('busy-thread')).toMatchObject({ executor: 'earlier-workers', threadId: worker.threadId });
  const { unseen } = await (await fetch(`${url}/healthz`)).json();
  expect(unseen).toEqual([expect.stringMatching(/^"earlier-workers": .* made before the monitor/)]);
});
