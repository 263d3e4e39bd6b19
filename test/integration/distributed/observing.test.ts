import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { json } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { clientOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { executorForTest, redisForSuite, redisForTest, redisProgram, workerForTest } from '../../support/redis.js';
import { idOf, parentOf, recordSpans } from '../../support/tracing.js';

interface ExportedSpan {
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId: string;
}

async function collectorForTest() {
  const spans: ExportedSpan[] = [];
  const server = createServer(async (request, response) => {
    const body = (await json(request)) as { resourceSpans: { scopeSpans: { spans: ExportedSpan[] }[] }[] };
    spans.push(...body.resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans)));
    response.end('{}');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return { spans, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

describe.skipIf(!redisProgram)('observing', () => {
  const redis = redisForSuite();

  test('one trace runs from the submitter into the remote thread', async () => {
    const collector = await collectorForTest();
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' };
    const worker = await workerForTest(redis.url, 'traced', [], env);
    const { one, inRequest } = recordSpans();
    const future = inRequest(() => executorForTest(redis.url, 'traced').submit(jobs.innerSpan()));
    const traceId = await future;
    worker.child.kill('SIGTERM');
    await worker.exited;

    const submitted = one('jobs.innerSpan');
    const [ran, inner] = ['jobs.innerSpan', 'inner'].map((name) => collector.spans.find((span) => span.name === name));
    expect([parentOf(submitted), submitted.spanContext().traceId]).toEqual([idOf(one('request')), traceId]);
    expect(submitted.attributes).toMatchObject({ 'forkline.task.id': future.id, 'forkline.task.outcome': 'succeeded' });
    expect(submitted.attributes).not.toHaveProperty('thread.id');
    expect(ran).toMatchObject({ traceId, parentSpanId: idOf(submitted) });
    expect(inner).toMatchObject({ traceId, parentSpanId: ran?.spanId });
  });

  test('the monitor shows the depth of the queue, from every submitter, and each host', async () => {
    const worker = await workerForTest(redis.url, 'shown', ['--port', '0']);
    const { url, api } = await monitorForTest({ health: { lateScheduleMs: 1 } });
    const journal = new Journal();
    const executor = executorForTest(redis.url, 'shown');
    await executor.submit(jobs.square(2));
    const held = executor.submit(journal.hold());
    await journal.has('held');
    executor.submit(jobs.square(0));
    const other = executorForTest(redis.url, 'shown');
    for (const n of [1, 2]) other.submit(jobs.square(n));
    other.schedule(jobs.square(4), 600_000);
    await other.detach();

    const detail = () => api.executors.get.query({ executor: 'shown' });
    const host = { hostname: hostname(), pid: worker.child.pid, threads: 1, activeThreads: 1, succeeded: 1 };
    await expect.poll(detail, { interval: 50 }).toMatchObject({
      utilisation: 1,
      stats: { kind: 'distributed', poolSize: 1, activeThreads: 1, running: 1 },
      remote: { queue: 'shown', connected: true, waiting: 3, delayed: 1, active: 1, hosts: [host] },
    });
    expect((await api.health.query()).warnings.map(({ rule }) => rule)).not.toContain('late-schedule');
    expect(await api.tasks.get.query({ id: held.id })).toMatchObject({ name: 'jobs.hold', state: 'running' });
    expect(await (await fetch(`${url}/metrics`)).text()).toContain('executor_queued_tasks{name="shown"} 3');
    const own = /http:\S+/.exec(worker.output.stdout)?.[0];
    expect(await (await fetch(`${own}/metrics`)).text()).toContain('executor_active_threads{name="shown-worker"} 1');
  });

  test('the depth of the queue is left out of the metrics while Redis is down', async () => {
    const own = await redisForTest();
    const { url } = await monitorForTest();
    const metrics = async () => (await fetch(`${url}/metrics`)).text();
    await executorForTest(own.url, 'down').ready();
    expect(await metrics()).toContain('executor_queued_tasks{name="down"} 0');
    await own.kill();
    await expect.poll(metrics, { interval: 50 }).toContain('executor_remote_connected{name="down"} 0');
    expect(await metrics()).not.toContain('executor_queued_tasks{name="down"}');
  });

  test('a monitor that only watches shows one depth of the queue, and the threads that the workers replaced', async () => {
    const { url, api } = await monitorForTest();
    const submitter = executorForTest(redis.url, 'watched');
    for (const n of [1, 2]) submitter.submit(jobs.square(n));
    // It is due, though no worker is there to tell BullMQ so.
    submitter.schedule(jobs.exit(), 1);
    await submitter.detach();
    executorForTest(redis.url, 'watched');
    const shown = () => api.executors.get.query({ executor: 'watched' });
    await expect.poll(shown, { interval: 50 }).toMatchObject({ stats: { queued: 3, threadRestarts: null } });
    const metrics = await (await fetch(`${url}/metrics`)).text();
    expect(metrics).toContain('executor_queued_tasks{name="watched"} 3');
    expect(metrics).not.toContain('executor_thread_restarts_total{name="watched"}');
    await workerForTest(redis.url, 'watched');
    await expect.poll(shown, { interval: 50 }).toMatchObject({ stats: { queued: 0, threadRestarts: 1 } });
  });

  test('forkline serve shows a queue that its config names, runs workloads on it and cancels its schedules', async () => {
    const earlier = executorForTest(redis.url, 'served');
    earlier.scheduleCron(jobs.square(2), '0 6 * * *', { id: 'daily' });
    await earlier.close();
    const config = `${new Journal().path}.json`;
    writeFileSync(config, '{ "executors": [{ "name": "served", "kind": "distributed" }] }');
    const serve = (url: string) =>
      runCommand(['serve', '--port', '0', '--config', config], { FORKLINE_REDIS_URL: url });
    const [server, lost] = [serve(redis.url), serve('')];
    await workerForTest(redis.url, 'served', ['--workloads']);
    expect(await lost.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('Say where Redis is') });

    const api = clientOf(await server.url());
    await api.workloads.submit.mutate({ executor: 'served', workload: 'noop', count: 20 });
    await expect.poll(() => api.executors.list.query()).toMatchObject([{ kind: 'distributed', succeeded: 20 }]);
    await expect.poll(() => api.schedules.list.query({})).toMatchObject({ schedules: [{ id: 'daily' }] });
    expect(await api.schedules.cancel.mutate({ id: 'daily' })).toEqual({ cancelled: true });
    server.child.kill('SIGTERM');
    expect(await server.exited).toMatchObject({ code: 0, stderr: '' });
    expect(await executorForTest(redis.url, 'served').listSchedules()).toEqual([]);
  });
});
