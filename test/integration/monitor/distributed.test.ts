import { taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { clientOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { executorForTest, redisForTest, redisProgram, workerForTest } from '../../support/redis.js';
import { folderForTest } from './processes.js';

test.skipIf(!redisProgram)(
  'a distributed executor shows its hosts and runs, and is unhealthy without Redis',
  async () => {
    const redis = await redisForTest();
    const { api } = await monitorForTest({ controls: true, workloads: [fixture('contract/jobs.mjs')] });
    const executor = executorForTest(redis.url, 'remote').name;
    const worker = await workerForTest(redis.url, executor);
    const poll = (read) => expect.poll(read, { interval: 25 });
    const rules = async () => (await api.health.query()).warnings.map(({ rule, severity }) => `${rule} ${severity}`);

    const { id: runId } = await api.workloads.submit.mutate({
      executor,
      workload: 'jobs.square',
      count: 20,
      params: { args: [7] },
    });
    await poll(() => api.workloads.runs.query()).toMatchObject([{ state: 'done', succeeded: 20 }]);
    const [{ id }] = (await api.tasks.list.query({ runId })).tasks;
    expect(await api.tasks.get.query({ id })).toMatchObject({ result: '49', threadId: null });
    await poll(() => api.executors.get.query({ executor })).toMatchObject({
      remote: { hosts: [{ pid: worker.child.pid }] },
    });

    await redis.kill();
    await poll(rules).toContain('disconnected critical');
    await redis.start();
    await poll(rules).not.toContain('disconnected critical');
  },
);

test.skipIf(!redisProgram)('jobs that wait for a killed worker are reported, until another one starts', async () => {
  const { url } = await redisForTest();
  const { api } = await monitorForTest();
  const executor = executorForTest(url, 'remote');
  const poll = (read) => expect.poll(read, { interval: 25 });
  const remote = async () => (await api.executors.get.query({ executor: 'remote' })).remote;
  const warning = async () => (await api.health.query()).warnings.find(({ rule }) => rule === 'no-workers');

  const worker = await workerForTest(url, 'remote');
  await poll(remote).toMatchObject({ hosts: [{ pid: worker.child.pid }] });
  await worker.kill();
  const future = executor.submit(taskModule(fixture('contract/jobs.mjs')).square(7));
  await poll(warning).toMatchObject({
    executor: 'remote',
    severity: 'warning',
    message: 'The queue "remote" has 1 job waiting, and no live worker.',
  });
  // The host is still listed, and the warning has waited until it was overdue.
  const [{ lastSeenAt }] = (await remote()).hosts;
  expect((await warning()).sinceAt - lastSeenAt).toBeGreaterThan(4_000);

  await workerForTest(url, 'remote');
  expect(await future).toBe(49);
  await poll(warning).toBeUndefined();
});

test.skipIf(!redisProgram)("a monitor that submits nothing shows the queue's backlog, as /metrics does", async () => {
  const redis = await redisForTest();
  const { api, url } = await monitorForTest();
  const submitter = executorForTest(redis.url, 'remote');
  executorForTest(redis.url, 'remote');
  const poll = (read) => expect.poll(read, { interval: 25 });
  const idle = () => api.executors.get.query({ executor: 'remote-2' });
  const submit = () => submitter.submit(taskModule(fixture('contract/jobs.mjs')).square(7)).catch(() => {});

  for (let count = 0; count < 7; count++) submit();
  await poll(idle).toMatchObject({ stats: { submitted: 0, queued: 7, threadRestarts: null } });
  const metrics = await (await fetch(`${url}/metrics`)).text();
  expect(metrics).toContain('executor_queued_tasks{name="remote-2"} 7');
  expect(metrics).not.toContain('executor_thread_restarts_total{');
  await redis.kill();
  await poll(idle).toMatchObject({
    stats: { queued: null, poolSize: null },
    sizing: { coreThreads: null, maxThreads: null },
    utilisation: null,
    remote: { waiting: null },
  });
  expect(await api.executors.list.query()).toMatchObject([{ queued: null }, { queued: null }]);
  expect(await (await fetch(`${url}/metrics`)).text()).not.toMatch(/executor_(queued_tasks|pool_(core|max)_threads)\{/);
});

test.skipIf(!redisProgram)('a worker records its pool without a port', async () => {
  const { url } = await redisForTest();
  const dir = folderForTest();
  const worker = await workerForTest(url, 'remote', ['--record', dir]);
  await executorForTest(url, 'remote').submit(taskModule(fixture('contract/jobs.mjs')).square(7));
  worker.child.kill('SIGTERM');
  expect(await worker.exited).toBe(0);
  const api = clientOf(await runCommand(['open', dir]).url());
  expect((await api.tasks.list.query({ name: 'jobs.square' })).tasks).toMatchObject([{ state: 'succeeded' }]);
  expect(await api.executors.list.query()).toMatchObject([{ name: 'remote-worker', succeeded: 1 }]);
});
