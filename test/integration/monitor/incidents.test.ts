import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startMonitor } from 'forkline/monitor';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RecordingWriter } from '../../../apps/runtime/src/recording/writer.js';
import { busyProcess, TASKS_PER_SECOND } from '../../support/busy-process.js';
import { fixture } from '../../support/fixtures.js';
import { monitorForTest, runCommand } from '../../support/monitor.js';
import { folderForTest } from './processes.js';
import { jobs, newGate, poolForTest } from './support.js';

const SOON = { interval: 25 };

test('a warning that flickers is one incident: for onWarning, in /metrics and in the list', async () => {
  const calls = [];
  const onWarning = (warning, state) => warning.rule === 'stuck-task' && calls.push([state, warning]);
  const { api, url } = await monitorForTest({
    onWarning,
    record: folderForTest(),
    release: ' 1.2 ',
    health: { stuckTaskMs: 50, memoryMs: 2_000 },
  });
  const pool = poolForTest();
  const stands = async () => (await api.health.query()).warnings.some(({ rule }) => rule === 'stuck-task');
  const scrape = async () => (await fetch(`${url}/metrics`)).text();
  const listed = async (query?) => (await api.incidents.list.query(query)).filter(({ rule }) => rule === 'stuck-task');
  const series = 'forkline_warning{rule="stuck-task",severity="warning",name="pool"} 1';
  // The first scrape and the first thread are slow, and must not fall into the gap between the two rounds.
  await Promise.all([scrape(), listed(), pool.submit(jobs.nap(0))]);

  for (let round = 0; round < 2; round++) {
    const { gate, open } = newGate();
    pool.submit(jobs.hold(gate));
    await expect.poll(stands, SOON).toBe(true);
    expect(await listed()).toMatchObject([{ untilAt: null, executor: 'pool', release: '1.2' }]);
    open();
    await expect.poll(stands, SOON).toBe(false);
    expect(await scrape()).toContain(series);
  }
  const goneAt = Date.now();
  await expect.poll(() => calls.length, SOON).toBe(2);
  const [{ sinceAt, untilAt }] = await listed();
  expect(untilAt).toSatisfy((at) => at > sinceAt && at < goneAt + 50);
  expect(calls).toMatchObject([
    ['raised', { sinceAt, untilAt: null, taskName: 'jobs.hold' }],
    ['cleared', { sinceAt, untilAt }],
  ]);
  expect(await scrape()).not.toContain('stuck-task');
  expect(await listed({ windowMs: 1_000 })).toEqual([]);
});

test('an onWarning that fails is reported and harms nothing, and bad options are refused', async () => {
  const emitted = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emitted.mockRestore());
  const onWarning = async (warning) => {
    warning.frames.push('spoilt');
    throw new Error('the log is full');
  };
  const { api } = await monitorForTest({ onWarning, health: { stuckTaskMs: 50 } });
  poolForTest().execute(jobs.hold(newGate().gate));
  await expect.poll(() => emitted.mock.calls.map(([text]) => text), SOON).toContain('onWarning threw: the log is full');
  expect(JSON.stringify(await api.incidents.list.query())).not.toContain('spoilt');

  await expect(startMonitor({ port: 0, onWarning: 'log' })).rejects.toThrow('onWarning is wrong. Expected a function');
  await expect(startMonitor({ port: 0, release: 12 })).rejects.toThrow('release is wrong');
  const sides = { baseline: { release: '1' }, candidate: { release: '2' } };
  await expect(api.history.compare.query(sides)).rejects.toThrow('had the release "1". On record: none');
});

test('two ranges of three days ago have exactly their own tasks, and an incident its duration', async () => {
  const dir = folderForTest();
  const { history, advance, tally } = busyProcess(1, Date.now() - 3 * 86_400_000, 2);
  const writer = new RecordingWriter({ dir, maxBytes: 1e8, maxAgeMs: 7 * 86_400_000 }, false);
  const times = [];
  for (let step = 0; step < 6; step++) {
    advance(20_000, step === 2 ? ['trouble'] : []);
    times.push(tally.at + 2);
    await writer.write([history], step === 5);
  }
  const { api } = await monitorForTest({ record: dir });
  const sides = { baseline: { from: times[0], to: times[2] }, candidate: { from: times[2], to: times[5] } };
  const { tasks } = await api.history.compare.query(sides);
  const ofImages = tasks.filter(({ executor }) => executor === 'images');
  const counted = (side) => ofImages.reduce((sum, task) => sum + task[side].run.count, 0);
  expect([counted('baseline'), counted('candidate')]).toEqual([40 * TASKS_PER_SECOND, 60 * TASKS_PER_SECOND]);

  const [{ sinceAt, untilAt }] = (await api.incidents.list.query()).filter(({ id }) => id === 'trouble');
  expect(untilAt - sinceAt).toBeCloseTo(20_000, -1);
});

test('forkline doctor --baseline passes an equal run, and fails one with a task three times slower', async () => {
  const folder = folderForTest();
  const [before, equal, slower] = await Promise.all(
    [15, 15, 45].map(async (napMs, index) => {
      const dir = join(folder, `${index}`);
      await promisify(execFile)(process.execPath, [fixture('monitor/release.mjs'), dir, `v${index}`, `${napMs}`]);
      return dir;
    }),
  );
  const doctor = (...args) => runCommand(['doctor', ...args]).exited;
  const [passed, failed, refused] = await Promise.all([
    doctor(equal, '--baseline', before, '--json'),
    doctor(slower, '--baseline', before),
    doctor(slower, '--baseline', join(folder, 'none')),
  ]);
  expect(passed.code).toBe(0);
  const same = { verdicts: { run: 'same', failures: 'same' }, candidate: { succeeded: 15 } };
  expect(JSON.parse(passed.stdout)).toMatchObject({ regressions: [], comparison: [same, same] });
  expect(failed.code).toBe(1);
  expect(failed.stdout).toContain('1 regression among 2 task names.\n- jobs.nap on "pool" got slower');
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('--baseline needs a recording') });
});
