import { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import { taskModule } from 'forkline';
import { expect, test, vi } from 'vitest';
import { RecordingWriter } from '../../../apps/runtime/src/recording/writer.js';
import { busyProcess } from '../../support/busy-process.js';
import { fixture } from '../../support/fixtures.js';
import { clientOf, framesOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { folderForTest, poll, runNode, SERVICE } from './processes.js';
import { JOBS, jobs, poolForTest } from './support.js';

const filesIn = (dir) => readdirSync(dir).map((name) => join(dir, name));
function textOf(file) {
  const stored = readFileSync(file);
  return String(file.endsWith('.gz') ? gunzipSync(stored, { finishFlush: constants.Z_SYNC_FLUSH }) : stored);
}
const textIn = (dir) => filesIn(dir).map(textOf).join('');

async function opened(path) {
  const url = await runCommand(['open', path]).url();
  return { url, api: clientOf(url) };
}

test('after SIGKILL, a heap abort and an exit, the recording has the tasks that were running', async () => {
  const dir = join(folderForTest(), 'made', 'for it');
  const env = { OPTIONS: JSON.stringify({ port: 0, record: { dir } }), COUNT: '5' };
  const runs = [runNode([SERVICE], env), runNode(['--max-old-space-size=64', SERVICE], env)];
  const exiting = runNode([SERVICE], { ...env, ON_SIGNAL: 'exit' });
  await exiting.ready();
  exiting.child.kill('SIGUSR2');
  const pids = await Promise.all(runs.map(async ({ ready }) => (await ready())[0].pid));
  const hasHold = (pid) => filesIn(dir).some((file) => file.includes(`-${pid}-`) && textOf(file).includes('jobs.hold'));
  await poll(() => pids.every(hasHold)).toBe(true);
  runs[0].child.kill('SIGKILL');
  runs[1].child.kill('SIGUSR2');
  expect((await runs[1].ended).stderr).toContain('heap out of memory');
  expect((await exiting.ended).code).toBe(3);

  expect(new Set([dir, ...filesIn(dir)].map((path) => statSync(path).mode & 0o777))).toEqual(new Set([0o700, 0o600]));
  expect(textIn(dir)).not.toContain('secret');
  const { api } = await opened(dir);
  const { tasks } = await api.tasks.list.query({ name: 'jobs.hold' });
  expect(new Set(tasks.map((task) => task.process)).size).toBe(3);
  expect((await api.tasks.list.query({ state: 'succeeded' })).matched).toBe(15);
  const { id, process } = tasks[0];
  await expect(api.tasks.cancel.mutate({ id, process })).rejects.toMatchObject({ data: { httpStatus: 403 } });
});

test('a main thread that hangs until it is killed is on record, with its place if stacks are taken', async () => {
  const dir = folderForTest();
  const runs = [true, false].map((captureStacks) =>
    runNode([SERVICE], { OPTIONS: JSON.stringify({ port: 0, record: dir, captureStacks }), ON_SIGNAL: 'hang' }),
  );
  await Promise.all(runs.map(({ ready }) => ready()));
  const filesWith = (text) => filesIn(dir).filter((file) => !file.includes('/.') && textOf(file).includes(text));
  await poll(() => new Set(filesWith('jobs.hold').map((file) => /Z-(\d+)/.exec(file)[1])).size).toBe(2);
  for (const { child } of runs) child.kill('SIGUSR2');
  await poll(() => [filesWith('"hang"').length, filesWith('spinForEver').length]).toEqual([2, 1]);
  for (const { child } of runs) child.kill('SIGKILL');

  expect(filesWith('"hang"').map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600]);
  const { health, processes, recording } = await (await opened(dir)).api.frame.query();
  expect([processes.map(({ state }) => state), recording.problems]).toEqual([['blocked', 'blocked'], []]);
  const hung = health.warnings.filter(({ title }) => title === 'Main thread hung');
  expect(hung.map(({ frames }) => frames[0]?.functionName).sort()).toEqual(['spinForEver', undefined]);
});

test('the fixture of version 1 opens whole, at any moment', async () => {
  const { url, api } = await opened(fixture('monitor/recording-v1.jsonl'));
  const { value: frame } = await framesOf(url).next();
  const { from, to, problems } = frame.recording;
  expect([problems, frame.at]).toEqual([[], to]);
  expect(frame.executors).toMatchObject([
    { name: 'images', stats: { succeeded: 3, failed: 1, running: 1, queued: 1 } },
  ]);
  expect(frame.health.warnings).toContainEqual(expect.objectContaining({ rule: 'stuck-task', executor: 'images' }));
  const { tasks } = await api.tasks.list.query();
  expect(tasks.map(({ state }) => state)).toEqual([
    'queued',
    'running',
    'failed',
    'succeeded',
    'succeeded',
    'succeeded',
  ]);
  expect((await api.tasks.get.query({ id: tasks[2].id })).error).toMatchObject({ name: 'TypeError', code: 'E_BOOM' });
  expect((await api.history.latency.query()).percentiles.count).toBe(4);
  expect((await api.history.series.query({ executor: 'images' })).queued.at(-1)).toBe(1);
  const { lanes } = await api.history.timeline.query({ executor: 'images' });
  expect(lanes[0].bars).toHaveLength(5);

  expect(await api.frame.query({ at: from })).toMatchObject({ at: from, health: { status: 'healthy' } });
  expect((await api.tasks.list.query({ at: from })).tasks).toEqual([]);
});

test('the download opens as a recording, with values only if they are kept', async () => {
  const pool = poolForTest();
  const monitors = await Promise.all(
    [false, true].map((keepValues) => monitorForTest({ keepValues, controls: true, workloads: [JOBS] })),
  );
  const future = pool.submit(jobs.add('top', 'secret'));
  await monitors[0].api.workloads.submit.mutate({
    executor: 'pool',
    workload: 'jobs.add',
    count: 1,
    params: { args: ['top', 'secret'] },
  });
  await poll(() => pool.stats().succeeded).toBe(2);
  const [bare, whole] = await Promise.all(
    monitors.map(async ({ url }) => (await fetch(`${url}/recording.jsonl`)).text()),
  );
  expect(bare).toContain('jobs.add');
  expect(bare).not.toContain('secret');
  const file = join(folderForTest(), 'forkline-recording.jsonl');
  writeFileSync(file, whole);
  const { api } = await opened(file);
  expect(await api.tasks.get.query({ id: future.id })).toMatchObject({ result: 'topsecret' });
  expect(await api.executors.list.query()).toEqual([pool.stats()]);
});

test('the folder stays within its size and age, and loses no other file', async () => {
  const dir = folderForTest();
  const [old, notes] = ['forkline-20200101T000000000Z-1-a0.jsonl', 'notes.jsonl'].map((name) => join(dir, name));
  for (const file of [old, notes]) {
    writeFileSync(file, '');
    utimesSync(file, 0, 0);
  }
  const maxBytes = 10_000;
  const { monitor } = await monitorForTest({ record: { dir, maxBytes } });
  const pool = poolForTest();
  const seen = new Set();
  while (seen.size < 5) {
    await pool.invokeAll(Array.from({ length: 500 }, () => jobs.add(1, 2)));
    await new Promise((resolve) => setTimeout(resolve, 20));
    const sizes = filesIn(dir).map((file) => seen.add(file) && (statSync(file, { throwIfNoEntry: false })?.size ?? 0));
    expect(sizes.reduce((total, size) => total + size)).toBeLessThanOrEqual(maxBytes);
  }
  await monitor.close();
  expect([notes, old].filter((file) => filesIn(dir).includes(file))).toEqual([notes]);
  expect(textIn(dir)).toContain(`"succeeded":${pool.stats().succeeded},`);
});

test('a live monitor reaches back through its recording, across restarts, and its controls do not', async () => {
  const dir = folderForTest();
  const now = Date.now();
  const [monday, lately] = [now - 3 * 86_400_000, now - 600_000].map((at, index) => busyProcess(index + 1, at, 2));
  for (const { history, advance } of [monday, lately]) {
    const writer = new RecordingWriter({ dir, maxBytes: 1e8, maxAgeMs: 7 * 86_400_000 }, false);
    for (let step = 0; step < 6; step++) {
      advance(20_000, step === 2 ? ['trouble'] : []);
      await writer.write([history], step === 5);
    }
  }
  const { api, url } = await monitorForTest({ record: dir, controls: true });
  const executor = 'images';
  const pool = poolForTest({ name: executor });
  await pool.submit(jobs.add(1, 2));
  const held = pool.submit(jobs.nap(60_000));

  const { value: frame } = await framesOf(url).next();
  expect(frame.processes.map(({ pid, state }) => [pid, state])).toEqual([
    [process.pid, 'live'],
    [2, 'gone'],
  ]);
  expect(frame.recordedFrom).toBeCloseTo(now - 3 * 86_400_000 + 20_000, -1);
  const counted = async (windowMs) => (await api.history.latency.query({ executor, windowMs })).percentiles?.count;
  await poll(() => counted(300_000)).toBe(1);
  expect(await counted(3_600_000)).toBe(1 + lately.tally.settled);
  await poll(() => counted(7 * 86_400_000)).toBe(1 + lately.tally.settled + monday.tally.settled);
  const { at } = await api.history.series.query({ executor, windowMs: 7 * 86_400_000 });
  expect(at[0]).toBeLessThan(now - 2 * 86_400_000);

  const [{ raisedAt }] = monday.history.incidents.all();
  expect(await api.frame.query({ at: raisedAt })).toMatchObject({
    recording: null,
    processes: [{ name: 'shop:1', state: 'live', controls: false }],
    health: { warnings: [{ message: 'The evidence of trouble.' }] },
    executors: [{ stats: { submitted: monday.tally.settled / 2 } }, {}, {}],
  });
  await expect(api.frame.query({ at: now - 4 * 86_400_000 })).rejects.toThrow('not in the recording, which begins at');
  const { tasks } = await api.tasks.list.query({ search: 'request-7-of-1', from: now - 4 * 86_400_000 });
  expect(tasks).toMatchObject([{ id: '7', process: 'shop:1' }]);
  expect(await api.tasks.get.query({ id: '7', process: 'shop:1' })).toMatchObject({ traceId: tasks[0].traceId });
  expect(await api.tasks.cancel.mutate({ id: held.id })).toMatchObject({ cancelled: true });
});

test('an idle process writes little, however many task names it has seen', async () => {
  const dir = folderForTest();
  const pool = poolForTest();
  const modules = Array.from({ length: 100 }, (_, index) =>
    taskModule(fixture('monitor/jobs.mjs'), { name: `m${index}` }),
  );
  await pool.invokeAll(modules.map((module) => module.add(1, 2)));
  await monitorForTest({ record: dir });
  const changes = () => textIn(dir).match(/^\{"changes".*/gm) ?? [];
  await poll(
    () => changes().filter((line) => !line.includes('"executors"') && line.length < 300).length,
  ).toBeGreaterThan(0);
});

test('a folder that cannot be written is reported once, and nothing is lost if it later can', async () => {
  const dir = join(folderForTest(), 'taken');
  writeFileSync(dir, '');
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const { monitor } = await monitorForTest({ record: dir });
  await poolForTest().submit(jobs.add(1, 2));
  await poll(() => warnings.mock.calls).toMatchObject([[expect.stringContaining('that is a file, not a folder'), {}]]);
  warnings.mockRestore();
  rmSync(dir);
  await monitor.close();
  expect(textIn(dir)).toContain('"state":"succeeded"');
});
