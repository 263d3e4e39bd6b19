import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect } from 'node:net';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startSentinelGroup } from '../../../scripts/redis-sentinel.mjs';
import { startProxy } from '../../../scripts/tcp-proxy.mjs';
import { certificatesForTest, opensslProgram } from '../../support/certificates.js';
import { Journal, jobs } from '../../support/journal.js';
import { clientOf, runCommand } from '../../support/monitor.js';
import { failureOf, range } from '../../support/pool.js';
import {
  clientForTest,
  executorForTest,
  healthOf,
  redisForTest,
  redisProgram,
  unreachableUrl,
  workerForTest,
} from '../../support/redis.js';
import { runScript } from '../../support/script.js';

const MONITORED = ['--port', '0'];

async function proxyForTest(port: number) {
  const proxy = await startProxy(port);
  onTestFinished(proxy.stop);
  return proxy;
}

/** Gives a function that says why an executor cannot connect, as far as it knows by then. */
function reasonFor(url: string) {
  const executor = executorForTest(url, 'q', { connectTimeoutMs: 0 });
  return async () => (await failureOf(executor.ready())).message;
}

describe.skipIf(!redisProgram)('a worker', () => {
  test('gives up connections that go silent, and keeps the result of the task that it was running', async () => {
    const redis = await redisForTest();
    const proxy = await proxyForTest(redis.port);
    const worker = await workerForTest(proxy.url, 'q', ['--connect-timeout-ms', '3000', '--lock-ms', '600000']);
    const executor = executorForTest(redis.url, 'q');
    const journal = new Journal();
    const [running, next] = [executor.submit(journal.hold()), executor.submit(jobs.square(3))];
    await journal.has('held');
    proxy.silence();
    journal.open();
    expect([await running, await next, journal.lines]).toEqual(['held released', 9, ['held', 'held released']]);
    expect(worker.output.stderr).toContain('has not answered for 3000 ms');
  });

  test('is unhealthy while its address leads to a replica, and then follows it to the new master', async () => {
    const [old, promoted] = await Promise.all(range(2).map(() => redisForTest(['--repl-diskless-sync-delay', '0'])));
    const [oldClient, newClient] = [clientForTest(old.url), clientForTest(promoted.url)];
    await newClient.replicaof('127.0.0.1', old.port);
    const proxy = await proxyForTest(old.port);
    const worker = await workerForTest(proxy.url, 'q', [...MONITORED, '--lock-ms', '600000']);
    const journal = new Journal();
    const running = executorForTest(proxy.url, 'q').submit(journal.hold());
    await journal.has('held');
    await expect.poll(() => newClient.llen('bull:q:active')).toBe(1);

    await newClient.replicaof('NO', 'ONE');
    await oldClient.replicaof('127.0.0.1', promoted.port);
    journal.open();
    await expect.poll(() => healthOf(worker)).toMatch(/^503 .*(READONLY|UNBLOCKED).*leads to the master/);
    const late = executorForTest(proxy.url, 'q', { connectTimeoutMs: 1000 });
    await expect
      .poll(async () => (await failureOf(late.submit(jobs.square(2)))).message)
      .toMatch(/READONLY.*leads to the master/);

    proxy.target = promoted.port;
    expect([await running, journal.lines]).toEqual(['held released', ['held', 'held released']]);
    await expect.poll(() => healthOf(worker)).toMatch(/^200 /);
  });

  test('starts on a replica, is unhealthy, and works once that is the master', async () => {
    const redis = await redisForTest(['--replicaof', '127.0.0.1', new URL(await unreachableUrl()).port]);
    const worker = await workerForTest(redis.url, 'q', MONITORED);
    await expect.poll(() => healthOf(worker)).toMatch(/^503 .*READONLY.*leads to the master/);
    await clientForTest(redis.url).replicaof('NO', 'ONE');
    expect(await executorForTest(redis.url, 'q').submit(jobs.square(3))).toBe(9);
    await expect.poll(() => healthOf(worker)).toMatch(/^200 /);
  });

  test('is unhealthy while Redis is out of memory or down, and says which', async () => {
    const redis = await redisForTest();
    const worker = await workerForTest(redis.url, 'q', MONITORED);
    await clientForTest(redis.url).config('SET', 'maxmemory', 1);
    await expect.poll(() => healthOf(worker)).toMatch(/^503 .*OOM.*Raise its maxmemory/);
    await redis.kill();
    await expect.poll(() => healthOf(worker)).toMatch(/^503 .*ECONNREFUSED.*Check that it is running/);
    await redis.start();
    expect(await executorForTest(redis.url, 'q').submit(jobs.square(3))).toBe(9);
  });
});

describe.skipIf(!redisProgram || !opensslProgram)('TLS', () => {
  test('works with a private CA and a client certificate, and says which of them is missing', async () => {
    const { ca, cert, key, redisFlags } = certificatesForTest();
    const base = `rediss://127.0.0.1:${(await redisForTest(redisFlags)).port}`;
    const url = `${base}?ca=${ca}&cert=${cert}&key=${key}`;
    await workerForTest(url, 'q');
    expect(await executorForTest(url, 'q').submit(jobs.square(3))).toBe(9);
    const advice = {
      [base]: '?ca=FILE',
      [`${base}?ca=${ca}`]: '?cert=FILE',
      [`${url}&servername=other.example`]: '?servername=NAME',
    };
    for (const [to, text] of Object.entries(advice)) await expect.poll(reasonFor(to)).toContain(text);
  });

  test('sends the name of the server, for a router that goes by it', async () => {
    const { ca, cert, key } = certificatesForTest();
    const redis = await redisForTest();
    const names = new Set<unknown>();
    const router = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (front) => {
      names.add(front.on('error', () => {}).servername);
      front.pipe(connect(redis.port, '127.0.0.1').on('error', () => {})).pipe(front);
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void router.close());
    await once(router, 'listening');
    const options = { host: 'localhost', family: 4, port: (router.address() as AddressInfo).port };
    await executorForTest(`rediss://localhost:${options.port}?family=4&ca=${ca}`, 'q').ready();
    await executorForTest({ ...options, tls: { ca: readFileSync(ca) } }, 'q').ready();
    expect([...names]).toEqual(['localhost']);
  });
});

describe.skipIf(!redisProgram || !opensslProgram)('under Sentinel', () => {
  test('a submitter, a worker and a monitor go on when the master is killed, all over TLS', async () => {
    const { ca, redisFlags } = certificatesForTest();
    const flags = [...redisFlags, '--tls-auth-clients', 'no', '--tls-replication', 'yes'];
    const tls = { ca: readFileSync(ca, 'utf8') };
    const group = await startSentinelGroup(redisProgram as string, { flags, tls, password: 'a+b' });
    onTestFinished(async () => void (await group.stop()));
    const url = `${group.url}?ca=${ca}&sentinelPassword=a+b`;
    const sentinels = [{ host: '127.0.0.1', port: group.sentinel.port }];
    const connection = {
      name: group.name,
      sentinels,
      sentinelPassword: 'a+b',
      tls,
      sentinelTLS: tls,
      enableTLSForSentinelMode: true,
    };
    const config = `${new Journal().path}.json`;
    writeFileSync(config, JSON.stringify({ executors: [{ name: 'q', kind: 'distributed', connection }] }));
    const server = runCommand(['serve', '--port', '0', '--config', config]);
    await workerForTest(url, 'q', ['--lock-ms', '1000']);
    const executor = executorForTest(url, 'q');
    const journal = new Journal();
    const futures = [executor.submit(journal.hold()), ...range(200).map((n) => executor.submit(jobs.square(n)))];
    await journal.has('held');

    await group.killMaster();
    journal.open();
    expect(await Promise.all(futures)).toEqual(['held released', ...range(200).map((n) => n * n)]);
    const api = clientOf(await server.url());
    await expect
      .poll(() => api.executors.get.query({ executor: 'q' }))
      .toMatchObject({ remote: { connected: true, hosts: [{}] } });
  });

  test('a planned failover is followed at once, and an idle executor lets its process exit', async () => {
    const group = await startSentinelGroup(redisProgram as string);
    onTestFinished(async () => void (await group.stop()));
    const worker = await workerForTest(group.url, 'q');
    await group.switchMaster();
    await expect.poll(() => worker.output.stderr).toMatch(/Sentinel has made 127.0.0.1:\d+ the master/);
    const ran = await runScript(`
      import { taskModule } from 'forkline';
      import { DistributedExecutor } from 'forkline/bullmq';
      const executor = new DistributedExecutor({ name: 'q', connection: '${group.url}' });
      console.log(await executor.submit(taskModule('/anywhere/jobs.js').square(4)));`);
    expect(ran).toEqual({ code: 0, stdout: '16\n', stderr: '' });
    await expect.poll(reasonFor(`${group.url}-2`)).toContain('Check the name of the master');
  });
});
