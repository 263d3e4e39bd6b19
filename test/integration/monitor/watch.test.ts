import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { createMonitor } from 'forkline/monitor';
import { expect, onTestFinished, test } from 'vitest';
import { certificatesForTest, opensslProgram } from '../../support/certificates.js';
import { fixture } from '../../support/fixtures.js';
import { clientOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { folderForTest, poll, runNode, SERVICE, seriesOf } from './processes.js';

const token = 'the token of the fleet';
const bearer = { authorization: `Bearer ${token}` };

async function service(COUNT, options) {
  const run = runNode([SERVICE], { COUNT, OPTIONS: JSON.stringify({ port: 0, token, ...options }) });
  return { ...run, ...(await run.ready())[0] };
}

test('a watcher sums its monitors, allows what each allows, and says which it cannot reach', async () => {
  const [open, readOnly, other] = await Promise.all([
    service('1', { controls: true, basePath: '/ops' }),
    service('2'),
    monitorForTest({ token: 'another' }),
  ]);
  const urls = [`${open.url}/`, readOnly.url.replace('http://', ''), other.url];
  const hub = runCommand(['serve', '--port', '0', ...urls.flatMap((url) => ['--watch', url])], {
    FORKLINE_TOKEN: token,
  });
  const api = clientOf(await hub.url(), bearer);
  const executor = 'work';

  await poll(async () => (await api.frame.query()).executors).toMatchObject([
    { name: executor, stats: { succeeded: 3, running: 2 } },
  ]);
  await poll(async () => (await api.health.query()).warnings).toContainEqual(
    expect.objectContaining({ rule: 'monitor-unreachable', message: expect.stringContaining('wants another token') }),
  );
  const processes = await api.processes.list.query();
  const [first, second] = [open, readOnly].map(({ pid }) => processes.find((row) => row.pid === pid));
  expect([processes.length, first.controls, second.controls]).toEqual([2, true, false]);

  expect(await api.executors.pause.mutate({ executor, process: first.name })).toMatchObject({ state: 'paused' });
  await expect(api.executors.pause.mutate({ executor, process: second.name })).rejects.toMatchObject({
    data: { httpStatus: 403 },
  });
  await expect(api.executors.resume.mutate({ executor })).rejects.toThrow(
    `1 of 2 processes, but not in ${second.name}`,
  );
  await expect(api.executors.resize.mutate({ executor, process: first.name, coreThreads: 9 })).rejects.toMatchObject({
    data: { fields: { coreThreads: expect.any(String) } },
  });

  readOnly.child.kill('SIGKILL');
  await poll(async () => (await api.processes.list.query()).find(({ name }) => name === second.name).state).toBe(
    'gone',
  );
  expect((await api.executors.list.query()).map((row) => row.process)).toEqual([first.name]);
  expect((await api.tasks.list.query({ state: 'running' })).tasks).toMatchObject([{ process: first.name }]);
  const { tasks } = await api.tasks.list.query({ process: second.name });
  expect(tasks.map(({ state }) => state)).toEqual(['running', 'succeeded', 'succeeded']);
  const metrics = await (await fetch(`${await hub.url()}/metrics`, { headers: bearer })).text();
  expect(seriesOf(metrics, 'forkline_process_up')).toMatchObject({ [first.name]: 1, [second.name]: 0 });

  // The chart outlives the last process that had the executor.
  const running = async () => (await api.history.series.query({ executor })).running;
  await poll(running).toContain(1);
  open.child.kill('SIGKILL');
  await poll(() => api.executors.list.query()).toEqual([]);
  expect(await running()).toContain(1);
});

test.skipIf(!opensslProgram)('a URL that cannot be watched is explained in words', async () => {
  async function addressOf(server) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    return `127.0.0.1:${server.address().port}`;
  }
  const { url } = await monitorForTest();
  const refusing = await createMonitor({ authorize: () => false });
  onTestFinished(refusing.close);
  const { cert, key } = certificatesForTest();
  const secure = await addressOf(createSecureServer({ cert: readFileSync(cert), key: readFileSync(key) }));
  const reasons = {
    [`${url}/executor/?name=pool`]: 'the URL of one of its pages',
    [url.replace('http:', 'https:')]: 'begin the URL with http://',
    [`http://${secure}`]: 'begin the URL with https://',
    [`https://${secure}`]: 'an authority that this machine does not trust',
    [`http://${await addressOf(createServer(refusing.handler))}`]: 'authorize refuses the watcher',
    [`http://${await addressOf(createServer((_, reply) => reply.writeHead(302).end()))}`]: 'A login or a redirect',
  };
  const hub = runCommand(['serve', '--port', '0', '--watch', ...Object.keys(reasons)]);
  const api = clientOf(await hub.url());
  const unreachable = async () =>
    (await api.health.query()).warnings.filter(({ rule }) => rule === 'monitor-unreachable');
  await poll(async () => (await unreachable()).map(({ message }) => message)).toEqual(
    expect.arrayContaining(Object.values(reasons).map((reason) => expect.stringContaining(reason))),
  );
});

// Only Linux answers on all of 127.0.0.0/8.
test.skipIf(process.platform !== 'linux')('a watcher follows the addresses of a name as they change', async () => {
  const pod = (host, port) => monitorForTest({ host, port, allowedHosts: ['pods.test'] });
  const first = await pod('127.0.0.1', 0);
  const { port } = new URL(first.url);
  await Promise.all(['127.0.0.2', '127.0.0.3'].map((host) => pod(host, Number(port))));
  const folder = folderForTest();
  const [ADDRESSES, config] = [join(folder, 'addresses.json'), join(folder, 'forkline.json')];
  writeFileSync(ADDRESSES, '["127.0.0.1", "127.0.0.2", "::1"]');
  const executors = [{ name: 'own', kind: 'Fork-Join' }];
  writeFileSync(config, JSON.stringify({ port: 0, watch: [`pods.test:${port}`, 'gone.test'], executors }));
  const hub = runCommand(['serve', '--config', config], { ADDRESSES }, ['--require', fixture('monitor/dns.cjs')]);
  const api = clientOf(await hub.url());
  const states = async () => (await api.processes.list.query()).map(({ state }) => state).sort();

  await poll(states).toEqual(['live', 'live', 'live']);
  expect(await api.executors.list.query()).toMatchObject([{ name: 'own', kind: 'fork-join' }]);
  const { warnings } = await api.health.query();
  expect(warnings.filter(({ rule }) => rule === 'monitor-unreachable')).toMatchObject([
    { message: expect.stringMatching(/gone.test:7400.*could not be looked up/) },
  ]);
  // An address that the name has lost is watched for as long as it answers.
  writeFileSync(ADDRESSES, '["127.0.0.2", "127.0.0.3"]');
  await poll(states).toEqual(['live', 'live', 'live', 'live']);
  await first.monitor.close();
  await poll(states).toEqual(['gone', 'live', 'live', 'live']);
});

test('hosts whose clocks differ are charted together, and the watcher warns of each', async () => {
  const env = { COUNT: '0', ON_SIGNAL: 'work', OPTIONS: '{"port":0}' };
  const hosts = ['3600000', '-3600000'].map((AHEAD_MS) =>
    runNode(['--require', fixture('monitor/wrong-clock.cjs'), SERVICE], { ...env, AHEAD_MS }),
  );
  const urls = await Promise.all(hosts.map(async ({ ready }) => (await ready())[0].url));
  const dir = folderForTest();
  const hub = runCommand(['serve', '--port', '0', '--record', dir, '--watch', ...urls]);
  const api = clientOf(await hub.url());
  const skews = async () =>
    (await api.health.query()).warnings.flatMap(({ rule, message }) => (rule === 'clock-skew' ? message : []));
  await poll(skews).toEqual([expect.stringContaining('ahead of'), expect.stringContaining('behind')]);
  for (const { child } of hosts) child.kill('SIGUSR2');
  const executor = 'late';
  await poll(async () => (await api.history.latency.query({ executor })).percentiles?.count).toBe(2);
  // The chart has the pool of each host, in the present by the watcher's clock.
  await poll(async () => (await api.history.series.query({ executor })).poolSize.at(-1)).toBe(2);
  expect((await api.history.series.query({ executor })).at.at(-1)).toBeCloseTo(Date.now(), -5);

  // The watcher's own warnings are on record too.
  const { at } = await api.frame.query();
  hub.child.kill('SIGTERM');
  await hub.exited;
  const { warnings } = await clientOf(await runCommand(['open', dir]).url()).health.query({ at });
  expect(warnings.filter(({ rule }) => rule === 'clock-skew')).toHaveLength(2);
});
