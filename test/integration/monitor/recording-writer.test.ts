import { cpSync, mkdtempSync, readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { settledIn } from '@forkline/history';
import { expect, onTestFinished, test } from 'vitest';
import { series, taskQuery } from '../../../apps/runtime/src/api/inputs.js';
import { recordedProcesses } from '../../../apps/runtime/src/processes/recorded-processes.js';
import { scopeOver } from '../../../apps/runtime/src/processes/scope.js';
import { readRecording } from '../../../apps/runtime/src/recording/read.js';
import { RecordingWriter } from '../../../apps/runtime/src/recording/writer.js';
import { QUERIES } from '../../../apps/runtime/src/services/queries.js';
import { busyProcess, EXECUTORS, TASKS_PER_SECOND } from '../../support/busy-process.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const START = Date.UTC(2026, 0, 5, 0, 0, 3);
const [executor] = EXECUTORS;

function folder() {
  const dir = mkdtempSync(join(tmpdir(), 'forkline-recording-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

const bytesIn = (dir) => readdirSync(dir).reduce((sum, name) => sum + statSync(join(dir, name)).size, 0);

/** A process that is never closed, and so has been killed. */
function recorded(dir, maxBytes, ...identity) {
  const process = busyProcess(...identity);
  const writer = new RecordingWriter({ dir, maxBytes, maxAgeMs: 7 * DAY }, false);
  onTestFinished(() => writer.close());
  return { ...process, write: () => writer.write([process.history]) };
}

async function opened(dir) {
  const recording = await readRecording(dir);
  const processes = await recordedProcesses(recording);
  const scope = (wish) => scopeOver(processes, wish);
  /** What the steps of each process add up to. */
  const counts = async (wish) =>
    (await scope(wish)).onRecord(executor).map((part) => settledIn(part.executor.series.total(Infinity).figures));
  return { recording, scope, counts, ask: async (name, query) => QUERIES[name](await scope(query), query) };
}

test('1 MB holds all of a busy ten minutes of two processes, and a warning that lasted one tick', async () => {
  const dir = folder();
  const both = [1, 2].map((pid) => recorded(dir, 1e6, pid, START, 10));
  const [first] = both;
  let warnedAt = 0;
  while (first.tally.at < START + 10 * MINUTE) {
    if (first.tally.at === START + 2 * MINUTE) {
      first.advance(250, ['brief']);
      warnedAt = first.history.snapshot.at;
    }
    for (const process of both) process.advance(5_000);
    await Promise.all(both.map(({ write }) => write()));
    expect(bytesIn(dir)).toBeLessThanOrEqual(1e6);
  }
  const { recording, counts, ask } = await opened(dir);
  expect([recording.from < START + MINUTE, recording.problems()]).toEqual([true, []]);
  expect((await counts({})).sort()).toEqual(both.map(({ tally }) => tally.settled).sort());
  // The detail of the middle has been thinned away, and that of the warning has not.
  const kept = async (at) =>
    (await ask('tasks.list', taskQuery.parse({ from: at, to: at + 30_000, process: 'shop:1' }))).matched;
  expect([(await kept(START + 5 * MINUTE)) < 90, (await kept(warnedAt)) >= 150]).toEqual([true, true]);
  expect((await ask('health', { at: warnedAt })).warnings).toMatchObject([{ message: 'The evidence of brief.' }]);
  expect((await ask('health', { at: warnedAt + 6_000 })).warnings).toEqual([]);
});

test('a week has its charts, its incidents and examples of its tasks, across a restart', async () => {
  const dir = folder();
  const lives = [];
  for (const pid of [1, 2]) {
    const life = recorded(dir, 2e6, pid, (lives[0]?.tally.at ?? START) + 1_000, 3);
    lives.push(life);
    for (let step = 0; step < 99; step++) {
      life.advance(50 * MINUTE, step === 10 ? [`night ${pid}`] : []);
      await life.write();
    }
  }
  expect(bytesIn(dir)).toBeLessThanOrEqual(2e6);
  const { scope, counts, ask } = await opened(dir);
  const week = { executor, windowMs: 7 * DAY };
  expect(await counts(week)).toEqual(lives.map(({ tally }) => tally.settled));
  const { at, submitted, poolSize } = await ask('history.series', series.parse(week));
  expect(at.at(-1) - at[0]).toBeGreaterThan(6 * DAY);
  expect(new Set([...submitted, ...poolSize])).toEqual(new Set([TASKS_PER_SECOND, 4]));

  const incidents = (await scope(week)).members.flatMap(({ history }) => history.incidents.all());
  expect(incidents.map(({ id }) => id)).toEqual(['night 1', 'night 2']);
  const then = await scope({ at: incidents[0].raisedAt });
  expect(then.present).toMatchObject([{ name: 'shop:1', state: 'live', history: { warnings: [{ id: 'night 1' }] } }]);

  const firstDay = await ask('tasks.list', taskQuery.parse({ from: START, to: START + DAY, state: 'failed' }));
  const [{ id, process, traceId }] = firstDay.tasks;
  expect([firstDay.matched > 24, process]).toEqual([true, 'shop:1']);
  for (const search of [traceId.toUpperCase(), `request=request-${id}-of-1`]) {
    expect((await ask('tasks.list', taskQuery.parse({ search }))).tasks).toMatchObject([{ id, process }]);
  }
  expect(await ask('tasks.get', { id, process })).toMatchObject({ traceId, error: { name: 'TypeError' } });
});

test('a kill in the midst of any write loses that write alone', async () => {
  const dir = folder();
  const { advance, write, tally } = recorded(dir, 1e8, 1, START + 55_000, 2);
  for (let writes = 0; writes < 5; writes++) {
    const [sizes, before] = [
      new Map(readdirSync(dir).map((name) => [name, statSync(join(dir, name)).size])),
      tally.settled,
    ];
    advance(750);
    await write();
    for (const name of writes > 0 ? readdirSync(dir) : []) {
      const [from, to] = [sizes.get(name) ?? 0, statSync(join(dir, name)).size];
      for (const size of from < to ? [from, from + 5, (from + to) >> 1, to - 4] : []) {
        const copy = folder();
        cpSync(dir, copy, { recursive: true });
        truncateSync(join(copy, name), size);
        const [count] = await (await opened(copy)).counts({});
        expect([count >= before, count <= tally.settled]).toEqual([true, true]);
      }
    }
  }
});

test('a restart in the midst of a period doubles no figure of the chart', async () => {
  const dir = folder();
  for (const pid of [1, 2]) {
    const { advance, write } = recorded(dir, 1e8, pid, START - 3_000 + (pid - 1) * 91_000, 1);
    for (let step = 0; step < 9; step++) await write(advance(10_000));
  }
  const { submitted, poolSize } = await (await opened(dir)).ask(
    'history.series',
    series.parse({ executor, windowMs: 6 * HOUR }),
  );
  expect([Math.max(...submitted) < TASKS_PER_SECOND * 1.02, Math.max(...poolSize)]).toEqual([true, 4]);
});
