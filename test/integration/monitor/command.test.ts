import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { clientOf, framesOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { redisForTest, redisProgram } from '../../support/redis.js';
import { JOBS } from './support.js';

const folder = mkdtempSync(join(tmpdir(), 'forkline-serve-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name, content) {
  writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content, null, 2));
  return join(folder, name);
}

async function serve(args = [], env = {}) {
  const command = runCommand(['serve', '--port', '0', ...args], env);
  const url = await command.url();
  return { ...command, url, api: clientOf(url) };
}

test('--help and --version', async () => {
  const [help, version] = await Promise.all([runCommand(['serve', '--help']).exited, runCommand(['--version']).exited]);
  expect(help).toMatchObject({ code: 0, stdout: expect.stringContaining('--config <file>') });
  expect(version.stdout.trim()).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
});

test('a config file that abbreviates a time zone still opens, and is told what that means', async () => {
  const config = saved('zone.json', { schedules: [{ task: 'noop', cron: '0 9 * * *', timeZone: 'PST' }] });
  const { api, output } = await serve(['--config', config]);
  expect(JSON.stringify(await api.schedules.list.query())).toContain('"timeZone":"America/Los_Angeles"');
  await expect.poll(() => output.stderr).toContain('"PST" of noop is read as America/Los_Angeles');
});

test('a port in use gets one line', async () => {
  const { port } = new URL((await monitorForTest()).url);
  const { code, stderr } = await runCommand(['serve', '--port', port]).exited;
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`^Cannot listen on 127.0.0.1:${port}: the port is in use.*\\n$`));
});

test('open refuses a small file that expands past what its heap can hold', async () => {
  const megabyte = gzipSync(Buffer.alloc(2 ** 20, '{"a":1}\n'));
  const file = join(folder, 'report.jsonl.gz');
  writeFileSync(
    file,
    Buffer.concat([gzipSync('{"forkline":"recording","version":1}\n'), ...Array(150).fill(megabyte)]),
  );
  const { code, stderr } = await runCommand(['open', file], {}, ['--max-old-space-size=100']).exited;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/report.jsonl.gz.*counted without compression/)]);
});

test('open stops before many tiny lines, or one dense one, fill its heap', async () => {
  const process = (index) => `"process":{"at":${index + 1},"info":{"bootId":"${index}"}}`;
  const bodies = [
    Array.from({ length: 150_000 }, (_, index) => `{${process(index)}}`).join('\n'),
    `{${process(0)}}\n{${process(1)},"executors":[{"tasks":[${'0,'.repeat(400_000)}0]}]}`,
  ];
  const opened = bodies.map(async (body, index) => {
    const file = join(folder, `dense-${index}.jsonl`);
    writeFileSync(file, `{"forkline":"recording","version":1}\n${body}\n`);
    const { recording } = await clientOf(
      await runCommand(['open', file], {}, ['--max-old-space-size=100']).url(),
    ).frame.query();
    expect(recording.problems).toEqual([expect.stringContaining(`the end of dense-${index}.jsonl was left out`)]);
  });
  await Promise.all(opened);
});

test('--demo loads all three default executors with labelled tasks, until it is stopped', async () => {
  const { api, url, child, exited } = await serve(['--demo']);
  for await (const { demo, executors } of framesOf(url)) {
    expect(demo).toBe(true);
    expect(executors.map(({ name }) => name)).toEqual(['pool', 'scheduler', 'fork-join']);
    if (executors.every(({ stats }) => stats.succeeded > 0)) break;
  }
  expect((await api.tasks.list.query()).tasks.filter(({ name }) => !name.startsWith('demo.'))).toEqual([]);
  await api.demo.stop.mutate();
  const unsettled = async () => (await api.executors.list.query()).map((s) => s.scheduled + s.queued + s.running);
  await expect.poll(unsettled).toEqual([0, 0, 0]);
  expect(await (await fetch(`${url}/metrics`)).text()).toMatch(/^nodejs_eventloop_lag_p99_seconds [\d.e-]+$/m);

  await api.workloads.submit.mutate({ executor: 'pool', workload: 'pipeline', count: 1 });
  const traced = () => api.tasks.list.query({ name: 'workloads.pipeline', state: 'succeeded' });
  await expect.poll(async () => (await traced()).matched).toBe(1);
  const [{ id, traceId }] = (await traced()).tasks;
  const { spans } = await api.tasks.get.query({ id });
  expect(spans.map(({ name }) => name)).toEqual(['generate', 'compress', 'decompress', 'hash']);
  expect((await api.tasks.list.query({ search: traceId })).tasks).toMatchObject([{ id }]);
  child.kill('SIGINT');
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
});

test('SIGTERM lets the accepted tasks of a TypeScript module finish, even in a paused pool', async () => {
  const log = saved('log.txt', '');
  const source = `import { appendFileSync } from 'node:fs';
    export function note(file: string): void { appendFileSync(file, 'x'); }`;
  const { api, child, exited } = await serve(['--tasks', saved('notes.ts', source), '--tasks', JOBS]);
  await api.executors.pause.mutate({ executor: 'pool' });
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'notes.note', count: 20, params: { args: [log] } });
  await expect.poll(async () => (await api.executors.list.query())[0].queued).toBe(20);
  child.kill('SIGTERM');
  expect((await exited).code).toBe(0);
  expect(readFileSync(log, 'utf8')).toHaveLength(20);
});

test('a second signal cancels a task that will not end', async () => {
  const config = saved('patient.json', { drainMs: 600_000, executors: [{ name: 'pool', interruptGraceMs: 10 }] });
  const { api, child, exited } = await serve(['--config', config]);
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'stuckLoop', count: 1 });
  const signals = setInterval(() => child.kill('SIGINT'), 100);
  const { code, stderr } = await exited.finally(() => clearInterval(signals));
  expect([code, stderr]).toEqual([1, expect.stringContaining('Cancelled 1 unfinished task.')]);
});

test('a config file names executors, task modules beside it and schedules', async () => {
  saved('sums.mjs', 'export const add = (a, b) => a + b;');
  const config = saved('full.json', {
    version: 1,
    tasks: [{ file: './sums.mjs', name: 'maths' }],
    executors: [
      { name: 'images', threads: 1, queueCapacity: 5 },
      { name: 'timers', kind: 'scheduled', threads: 1 },
      { name: 'search', kind: 'fork-join', parallelism: 1 },
      { name: 'uploads', kind: 'process-pool', processes: 1, maxRssMb: 500, retry: { attempts: 2 } },
    ],
    schedules: [{ task: 'maths.add', args: [1, 2], fixedDelayMs: 20 }],
  });
  const { url, api: stranger } = await serve(['--config', config], { FORKLINE_TOKEN: 'from-the-environment' });
  await expect(stranger.executors.list.query()).rejects.toThrow('needs its token');
  const api = clientOf(url, { authorization: 'Bearer from-the-environment' });
  expect((await api.executors.list.query()).map(({ name, kind }) => `${name} ${kind}`)).toEqual([
    'images thread-pool',
    'timers scheduled',
    'search fork-join',
    'uploads process-pool',
  ]);
  await api.workloads.submit.mutate({ executor: 'uploads', workload: 'noop', count: 1 });
  await expect
    .poll(() => api.executors.get.query({ executor: 'uploads' }))
    .toMatchObject({ stats: { succeeded: 1 }, sizing: { maxThreads: 1 }, threads: [{ child: {} }] });
  await expect
    .poll(async () => (await api.schedules.list.query()).schedules)
    .toMatchObject([{ name: 'maths.add', kind: 'fixed-delay', lastOutcome: 'succeeded' }]);
});

test('a mistake that only an executor can see is still named with its place', async () => {
  const config = saved('bad.json', { schedules: [{ task: 'noop', cron: '61 * * * *' }] });
  const { code, stderr } = await runCommand(['serve', '--port', '0', '--config', config]).exited;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/bad\.json:3:5: schedules\[0\]: .*not a cron expression/)]);
});

test.skipIf(!redisProgram)('a config file can name a distributed executor', async () => {
  const { url: connection } = await redisForTest();
  const config = saved('remote.json', { executors: [{ name: 'images', kind: 'distributed', connection }] });
  const { api, child, exited } = await serve(['--config', config]);
  await expect
    .poll(() => api.executors.get.query({ executor: 'images' }))
    .toMatchObject({ kind: 'distributed', remote: { connected: true } });
  child.kill('SIGTERM');
  expect((await exited).code).toBe(0);
});
