import { DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { ProcessHistory } from '@forkline/history';
import { expect, test } from 'vitest';
import { Scope } from '../processes/scope.js';
import { seriesView } from './charts.js';
import { executorViews } from './executors.js';

function submitter(name) {
  const process = withDefaults({ at: 1 }, DEFAULT_PROCESS);
  const stats = { submitted: 4, queued: 7, poolSize: 2, threadRestarts: 3 };
  const history = new ProcessHistory(process);
  const sample = withDefaults({ snapshot: { stats, remote: { queue: 'jobs' } } }, DEFAULT_EXECUTOR_SAMPLE);
  history.add({ process, executors: [sample] });
  return { name, state: 'live', history };
}

test("a queue's backlog and threads count once, however many processes submit to it", () => {
  const [{ stats }] = executorViews(new Scope({ members: [submitter('a'), submitter('b')] }, {}));
  expect(stats).toMatchObject({ submitted: 8, queued: 7, poolSize: 2, threadRestarts: 3 });
});

/** A process whose executor has the figures `statsAt(second)` for twenty seconds. */
function scopeAfter(statsAt) {
  const history = new ProcessHistory(withDefaults({}, DEFAULT_PROCESS));
  for (let at = 250; at <= 20_000; at += 250) {
    const sample = withDefaults(
      { snapshot: { at, name: 'pool', stats: statsAt(at / 1_000) } },
      DEFAULT_EXECUTOR_SAMPLE,
    );
    history.add({ process: withDefaults({ at }, DEFAULT_PROCESS), executors: [sample] });
    history.step();
  }
  return new Scope({ members: [{ name: 'a', state: 'live', history }] }, {});
}

test.each([
  ['a task every 3 s', (t) => Math.floor(t / 3), 1 / 3],
  ['five in 2 s', (t) => Math.floor(2.5 * t), 2.5],
  ['a load that began 2 s ago', (t) => 500 * Math.max(t - 18, 0), 500],
  ['a load that ended 2 s ago', (t) => 500 * Math.min(t, 18), 0],
])('the throughput of %s, among cancelled tasks', (_, succeededBy, rate) => {
  const [{ rates }] = executorViews(scopeAfter((t) => ({ succeeded: succeededBy(t), cancelled: 40 * t })));
  expect(Math.abs(rates.completed - rate)).toBeLessThanOrEqual(0.1 * rate);
});

test('what cannot be seen is null, now and in the series', () => {
  const scope = scopeAfter((t) => (t <= 10 ? { queued: 5, poolSize: 2, activeThreads: 2 } : {}));
  const unknown = { queued: null, poolSize: null, activeThreads: null };
  expect(executorViews(scope)).toMatchObject([{ stats: { ...unknown, submitted: 0 }, utilisation: null }]);
  const { queued, activeThreads, utilisation, running } = seriesView(scope, { executor: 'pool', windowMs: 60_000 });
  expect([queued[5], queued[15], activeThreads[15], utilisation[15], running[15]]).toEqual([5, null, null, null, 0]);
});
