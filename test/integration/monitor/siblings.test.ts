import { once } from 'node:events';
import { chmodSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { clientOf, rawRequest } from '../../support/monitor.js';
import { CLUSTER, folderForTest, poll, runGroup, runNode, SERVICE, seriesOf } from './processes.js';

const COMPLETED = 'executor_completed_tasks_total';
const nameOf = ({ pid }) => `${hostname()}:${pid}`;
const scrape = async (url, headers = {}) => (await rawRequest(url, '/metrics', headers)).text;
const counts = async (url) => Object.values(seriesOf(await scrape(url), COMPLETED)).sort();

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test('the workers of a cluster are one monitor, whichever answers, and whatever becomes of the others', async () => {
  const TMPDIR = folderForTest();
  const envs = [{ COUNT: '1', NAP_MS: '200' }, { COUNT: '2' }, { COUNT: '3', ON_SIGNAL: 'leave' }].map((env) =>
    JSON.stringify(env),
  );
  const service = runNode([CLUSTER, ...envs], { TMPDIR, OPTIONS: '{"port":0,"controls":true}' });
  const workers = await service.ready(3);
  const [{ url }] = workers;
  // A new connection for each request, so that they go to each worker in turn.
  const ask = async (name) => JSON.parse((await rawRequest(url, `/trpc/${name}`)).text).result.data;
  const api = clientOf(url);
  const executor = 'work';

  for (const _ of workers) {
    await poll(() => counts(url)).toEqual([1, 2, 3]);
    await poll(async () => (await ask('frame')).executors).toMatchObject([{ stats: { succeeded: 6, running: 3 } }]);
  }
  const bootIds = [await ask('session.info'), await ask('session.info'), await ask('frame')].map(
    ({ bootId }) => bootId,
  );
  expect(new Set(bootIds).size).toBe(1);
  const open = await scrape(url, { accept: 'application/openmetrics-text' });
  expect(open.match(/^# (EOF|TYPE executor_seconds .*)$/gm)).toEqual(['# TYPE executor_seconds histogram', '# EOF']);

  // One slow task in six: the mean of three medians would be 70 ms.
  await poll(async () => (await api.history.latency.query({ executor })).percentiles?.count).toBe(6);
  const { percentiles } = await api.history.latency.query({ executor });
  expect([percentiles.p50 < 50, percentiles.max >= 200]).toEqual([true, true]);
  const rows = await api.executors.list.query();
  expect(rows.map((row) => row.process).sort()).toEqual(workers.map(nameOf).sort());
  const [slow, second, third] = [1, 2, 3].map((count) => rows.find((row) => row.succeeded === count).process);

  const { threads } = await api.executors.get.query({ executor });
  const { threadId, running } = threads.find((thread) => thread.process === second);
  expect(await api.threads.stack.mutate({ threadId, process: second })).toMatchObject({ process: second });
  await expect(api.threads.stack.mutate({ threadId })).rejects.toThrow('Several processes have a thread');
  await expect(api.tasks.cancel.mutate({ id: '1' })).rejects.toThrow('Give "process" as one of');
  await expect(api.health.query({ process: 'nobody' })).rejects.toThrow('There is no process "nobody"');
  expect(await api.tasks.cancel.mutate({ id: running[0].id, process: second })).toMatchObject({ cancelled: true });
  expect((await api.tasks.list.query({ state: 'cancelled' })).tasks).toMatchObject([{ process: second }]);
  await api.executors.resize.mutate({ executor, maxThreads: 2 });
  await api.executors.resize.mutate({ executor, maxThreads: 5, process: third });
  await poll(async () => {
    const { sizing, parts } = await api.executors.get.query({ executor });
    return [sizing.maxThreads, parts.find((part) => part.process === third).sizing.maxThreads];
  }).toEqual([9, 5]);

  const [folder] = readdirSync(TMPDIR).filter((name) => name.startsWith('forkline-'));
  expect(statSync(join(TMPDIR, folder)).mode & 0o777).toBe(0o700);

  const { pid } = workers.find((worker) => nameOf(worker) === slow);
  const stateOfSlow = async () => (await ask('processes.list')).find(({ name }) => name === slow).state;
  process.kill(pid, 'SIGSTOP');
  // Until the others have noticed, the primary may hand it one connection.
  await poll(() => Promise.race([stateOfSlow(), new Promise((late) => setTimeout(late, 1_000))])).toBe('blocked');
  for (const _ of workers) {
    await poll(async () => seriesOf(await scrape(url), 'forkline_process_up')).toEqual({
      [slow]: 0,
      [second]: 1,
      [third]: 1,
    });
    expect(await counts(url)).toEqual([3, 3]);
  }
  await poll(async () => (await ask('health')).warnings).toContainEqual(
    expect.objectContaining({ rule: 'process-blocked', severity: 'warning', process: slow }),
  );
  process.kill(pid, 'SIGKILL');
  await poll(stateOfSlow).toBe('gone');
  await poll(async () => (await ask('frame')).executors).toMatchObject([{ stats: { succeeded: 5 } }]);
  await poll(() => readdirSync(join(TMPDIR, folder))).toHaveLength(2);

  const { lastSeenAt } = (await ask('processes.list')).find(({ name }) => name === slow);
  const [lost] = (await api.tasks.list.query({ process: slow, state: 'running' })).tasks;
  expect((await api.tasks.get.query({ process: slow, id: lost.id })).lostAt).toBeCloseTo(lastSeenAt, -4);
  const { at, lanes } = await api.history.timeline.query({ process: slow, executor, windowMs: 300_000 });
  expect(lanes).toMatchObject([{ alive: false }]);
  expect(lanes[0].bars.at(-1)).toMatchObject({ state: 'running', endedAt: expect.toSatisfy((end) => end && end < at) });

  // The newcomer has met neither of those that are gone.
  process.kill(workers.find((worker) => nameOf(worker) === third).pid, 'SIGUSR2');
  const newcomer = nameOf((await service.ready(4))[3]);
  const fromEach = async (read) => [await read(), await read()];
  const states = async () =>
    Object.fromEntries((await ask('processes.list')).map((row) => [row.name, row.hasExited ? 'exited' : row.state]));
  const agreed = { [slow]: 'gone', [second]: 'live', [third]: 'exited', [newcomer]: 'live' };
  await poll(() => fromEach(states)).toEqual([agreed, agreed]);
  const up = { [slow]: 0, [second]: 1, [newcomer]: 1 };
  await poll(() => fromEach(async () => seriesOf(await scrape(url), 'forkline_process_up'))).toEqual([up, up]);
});

test('the processes of one pm2 application share a port, and another application stays apart', async () => {
  const TMPDIR = folderForTest();
  const OPTIONS = JSON.stringify({ port: await freePort() });
  const start = (name, pm_id, COUNT, pm_cwd = '/a') =>
    runNode([SERVICE], { TMPDIR, OPTIONS, name, pm_id, pm_cwd, COUNT });
  const first = start('shop', '0', '1');
  const [{ url }] = await first.ready();
  const strangers = [start('blog', '2', '5'), start('shop', '3', '5', '/b')];
  await start('shop', '1', '2').ready();
  await poll(() => counts(url)).toEqual([1, 2]);
  for (const { ended } of strangers) expect((await ended).stderr).toContain('the port is in use');
  first.child.kill('SIGKILL');
  await poll(() => counts(url)).toEqual([2]);
});

test('a folder is not used while others can enter it, and its sockets are kept in order', async () => {
  const TMPDIR = folderForTest();
  const service = runNode([SERVICE], { TMPDIR, OPTIONS: '{"port":0}', pm_id: '0', COUNT: '1' });
  const [{ url }] = await service.ready();
  const folder = join(
    TMPDIR,
    readdirSync(TMPDIR).find((name) => name.startsWith('forkline-')),
  );
  chmodSync(folder, 0o755);
  await poll(() => service.output.stderr).toContain('is not a folder that only this user can enter');
  await poll(() => readdirSync(folder)).toEqual([]);
  expect(await scrape(url)).toContain(`${COMPLETED}{name="work"} 1`);
  expect((await clientOf(url).health.query()).warnings).toContainEqual(
    expect.objectContaining({ title: 'Other processes out of sight' }),
  );

  rmSync(folder, { recursive: true });
  await poll(() => readdirSync(folder)).toHaveLength(1);
  const [own] = readdirSync(folder);
  rmSync(join(folder, own));
  // As if left by a dead sibling whose pid has gone to another process.
  const left = join(folder, own.replace(/-\d+/, `-${process.pid}`));
  const leave = `net.createServer().listen(${JSON.stringify(left)}, () => process.kill(process.pid, 'SIGKILL'))`;
  await runNode(['-e', leave]).ended;
  await poll(() => readdirSync(folder)).toEqual([own]);
});

test('forkline/register monitors a cluster whose code has no monitor', async () => {
  const env = { TMPDIR: folderForTest(), FORKLINE_PORT: '0', FORKLINE_BASE_PATH: '/ops' };
  const service = runNode(['--import', 'forkline/register', CLUSTER, '{"COUNT":"1"}', '{"COUNT":"2"}'], env);
  await service.ready(2);
  await poll(() => service.output.stderr).toContain('/ops');
  const [url] = /http:\/\/[\d.:]+/.exec(service.output.stderr);
  await poll(() => counts(url)).toEqual([1, 2]);
  expect(service.output.stderr).toBe(`Forkline is at ${url}/ops\n`);
  await poll(async () => {
    const rows = await clientOf(`${url}/ops`).processes.list.query();
    return rows.map(({ isPrimary, executors }) => `${isPrimary} ${executors}`).sort();
  }).toEqual(['false work', 'false work', 'true ']);
});

test('forkline/register in NODE_OPTIONS monitors the application, and not npm or tsx, which start it', async () => {
  const FORKLINE_PORT = `${await freePort()}`;
  const env = { TMPDIR: folderForTest(), FORKLINE_PORT, COUNT: '2', NODE_OPTIONS: '--import forkline/register' };
  const service = runGroup('npm', ['exec', '--no', '--', 'tsx', SERVICE], env);
  await service.ready();
  const url = `http://127.0.0.1:${FORKLINE_PORT}`;
  await poll(() => clientOf(url).executors.list.query()).toMatchObject([{ name: 'work', succeeded: 2 }]);
  expect(service.output.stderr).not.toContain('started no monitor');
});

test("forkline/register reads its variables from where pm2's cluster mode has them", async () => {
  const pm2_env = JSON.stringify({ pm_id: 0, name: 'shop', FORKLINE_PORT: 0, FORKLINE_BASE_PATH: '/ops' });
  const { ended } = runNode(['--import', 'forkline/register', '-e', ''], { pm2_env, TMPDIR: folderForTest() });
  expect((await ended).stderr).toMatch(/^Forkline is at http:\S+\/ops\n$/);
});

test('forkline/register starts no monitor in a child of the application, unless that has a port of its own', async () => {
  const folder = folderForTest();
  writeFileSync(join(folder, 'child.cjs'), '');
  writeFileSync(
    join(folder, 'app.cjs'),
    `const fork = (env) => require('node:child_process').fork(__dirname + '/child.cjs', { env });
    fork(process.env);
    fork({ FORKLINE_PORT: process.env.FORKLINE_PORT });
    fork({ ...process.env, FORKLINE_PORT: '0', FORKLINE_BASE_PATH: '/own' });`,
  );
  const env = { TMPDIR: folder, FORKLINE_PORT: `${await freePort()}`, FORKLINE_BASE_PATH: '/app' };
  const { stderr } = await runNode(['--import', 'forkline/register', join(folder, 'app.cjs')], env).ended;
  expect(
    stderr
      .replace(/http:[^/]*\/\/[^/]+/g, '')
      .trim()
      .split('\n')
      .sort(),
  ).toEqual(['Forkline is at /app', 'Forkline is at /own']);
});

test('forkline/register neither keeps a process alive nor stops it', async () => {
  const run = (code, env) => runNode(['--import', 'forkline/register', '-e', code], { FORKLINE_PORT: '0', ...env });
  const untilSignal = `const timer = setInterval(() => {}, 1000); process.once('SIGUSR2', () => clearInterval(timer))`;
  const open = run(untilSignal, { FORKLINE_RECORD: folderForTest() });
  const refused = run('', { FORKLINE_CONTROLS: 'maybe' });
  await poll(() => open.output.stderr).toContain('\n');
  const stream = await fetch(`${/http:\S+/.exec(open.output.stderr)}/trpc/live`);
  await stream.body.getReader().read();
  open.child.kill('SIGUSR2');
  const [good, bad] = await Promise.all([open.ended, refused.ended]);
  expect(good).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('Forkline is at') });
  expect(bad).toMatchObject({ code: 0, stderr: expect.stringContaining('FORKLINE_CONTROLS must be true or false') });
});
