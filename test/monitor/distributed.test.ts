import { expect, test } from 'vitest';
import { fixture } from '../support/fixtures.js';
import { monitorForTest } from '../support/monitor.js';
import { executorForTest, redisForTest, redisProgram, workerForTest } from '../support/redis.js';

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
