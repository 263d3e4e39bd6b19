import { DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { excerptFrom } from './excerpt.js';
import { ProcessHistory } from './process-history.js';
import { excerptLine, headerLine } from './recording/format.js';
import { Meter } from './recording/meter.js';
import { RecordingReader } from './recording/reader.js';
import { replay } from './recording/replay.js';
import { TICK_MS } from './series.js';
import { SHORT_LOG } from './task-log.js';
import { recentTasks } from './what-if/arrivals.js';

const processAt = (at) => withDefaults({ at, info: { bootId: 'boot' } }, DEFAULT_PROCESS);
const sent = (excerpt) => excerptFrom(JSON.parse(JSON.stringify(excerpt)));

/** A process whose executor ends one task in each tick but the first. */
function steadyProcess() {
  const history = new ProcessHistory(processAt(1));
  let ticks = 0;
  function run(count) {
    for (const end = ticks + count; ticks < end; ticks++) {
      const at = (ticks + 1) * TICK_MS;
      const tasks = ticks > 0 ? [{ row: { id: `${ticks}`, state: 'succeeded', endedAt: at }, sampledAt: at }] : [];
      const snapshot = { id: 1, at, name: 'pool', stats: { succeeded: ticks } };
      history.add({ process: processAt(at), executors: [withDefaults({ snapshot, tasks }, DEFAULT_EXECUTOR_SAMPLE)] });
      history.step();
    }
  }
  return { history, run };
}

function countsIn(history) {
  const [{ snapshot, series, log }] = history.live();
  return [snapshot.stats.succeeded, series.total(3_600_000).figures.succeeded, log.size];
}

test('a copy has every task once, whether its excerpts overlap, come late or have only the state', () => {
  const pulls = fc.array(fc.tuple(fc.integer({ min: 1, max: 60 }), fc.constantFrom('new', 'all', 'state', 'late')));
  const property = fc.property(pulls, (steps) => {
    const { history, run } = steadyProcess();
    const copy = new ProcessHistory(processAt(1));
    run(1);
    for (const [ticks, kind] of steps) {
      const earlier = sent(history.excerpt(copy.untilAt));
      run(ticks);
      copy.merge(sent(history.excerpt({ all: 0, state: Infinity }[kind] ?? copy.untilAt)));
      if (kind === 'late') copy.merge(earlier);
    }
    copy.merge(sent(history.excerpt(copy.untilAt)));
    expect(countsIn(copy)).toEqual(countsIn(history));
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

/** 200 tasks a second for 10 s, of which the first is slow. `eachSecond` gets the history as it grows. */
function busyProcess(eachSecond = (_) => {}) {
  const history = new ProcessHistory(processAt(1));
  for (let at = 1_000; at <= 10_000; at += 1_000) {
    const tasks = Array.from({ length: 200 }, (_, index) => {
      const startedAt = at - 999 + 5 * index;
      const row = { state: 'succeeded', startedAt, endedAt: startedAt + 1, runMs: startedAt === 1 ? 99 : 1 };
      return { row, sampledAt: at };
    });
    const sample = withDefaults({ snapshot: { id: 1, at }, tasks }, DEFAULT_EXECUTOR_SAMPLE);
    history.add({ process: processAt(at), executors: [sample] });
    eachSecond(history);
  }
  return history;
}

test('a history with fewer records shows the same rate of arrivals', () => {
  const [recorded, downloaded] = [new ProcessHistory(processAt(1)), new ProcessHistory(processAt(1))];
  const even = { ...SHORT_LOG, recent: 50, even: true };
  const whole = busyProcess((history) => recorded.merge(sent(history.excerpt(recorded.untilAt, even))));
  downloaded.merge(sent(whole.excerpt(0, SHORT_LOG)));
  for (const history of [recorded, downloaded]) {
    const [executor] = history.live();
    const tasks = recentTasks(executor);
    expect((tasks.at(-1).at - tasks[0].at) / tasks.length).toBeCloseTo(5, 1);
    expect([executor.log.size < 600, executor.mayLack(5_000)]).toEqual([true, true]);
  }
});

test('a download can be moved through', () => {
  const { history, run } = steadyProcess();
  run(241);
  const reader = new RecordingReader(new Meter(Infinity));
  const lines = history.replay().map((excerpt) => excerptLine(excerpt, false));
  Array.from(reader.read('download', headerLine(10_000) + lines.join('')));
  function at(time) {
    const work = replay([...reader.processes.values()], time, new Meter(Infinity));
    for (let next = work.next(); ; next = work.next()) if (next.done) return next.value;
  }
  expect(countsIn(at(Infinity).history)).toEqual([240, 240, 240]);
  const { state, history: then } = at(35_000);
  expect([state, ...countsIn(then)]).toEqual(['live', 119, 119, 119]);
});

test('a glance at the active threads counts only where no peak was kept', () => {
  const chartedWith = (peaks) => {
    const history = new ProcessHistory(processAt(1));
    for (const at of [1_000, 2_000]) {
      const snapshot = { id: 1, at, name: 'pool', stats: { activeThreads: at > 1_000 ? 2 : 0 } };
      const executors = [{ ...withDefaults({ snapshot }, DEFAULT_EXECUTOR_SAMPLE), peaks }];
      history.add({ process: processAt(at), executors });
      history.step();
    }
    return history.live()[0].series.total(3_600_000).figures.activeThreads;
  };
  expect([{ activeThreads: 1 }, { activeThreads: 3 }, {}].map(chartedWith)).toEqual([1, 3, 2]);
});
