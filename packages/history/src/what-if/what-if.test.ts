import { DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { expect, test } from 'vitest';
import { ProcessHistory } from '../process-history.js';
import { whatIf } from './what-if.js';

const START = 1_000_000;
const RUN_MS = 100;

const flow = (perSecond, seconds, from = 1_000) =>
  Array.from({ length: perSecond * seconds }, (_, index) => START + from + (index * 1_000) / perSecond);

/** Two threads serve tasks that wait 100 ms each, first come first served, and What if is asked after `seconds`. */
function ask(
  arrivals,
  seconds,
  { sizing = {}, key = null, cores = 4, computeMs = 0, affinities, state = 'running' } = {},
) {
  const freeAt = key ? [0] : [0, 0];
  const rows = [];
  const rejectedAt = [];
  for (const at of arrivals) {
    if (rows.filter(({ startedAt }) => startedAt > at).length >= (sizing.queueCapacity ?? Infinity)) {
      rejectedAt.push(at);
      continue;
    }
    const startedAt = Math.max(at, freeAt.sort((a, b) => a - b).shift());
    freeAt.push(startedAt + RUN_MS);
    rows.push({ name: 'job', submittedAt: at, startedAt, waitMs: startedAt - at, runMs: RUN_MS, key });
  }
  const history = new ProcessHistory(withDefaults({ at: START }, DEFAULT_PROCESS));
  for (let at = START; at <= START + seconds * 1_000; at += 250) {
    const queued = rows.filter((row) => row.submittedAt <= at && row.startedAt > at);
    const snapshot = {
      at,
      state,
      affinities,
      stats: { poolSize: 2, queued: queued.length, rejected: rejectedAt.filter((time) => time <= at).length },
      sizing: { coreThreads: 2, maxThreads: 2, growth: 'queue-first', rejection: 'abort', ...sizing },
      taskNames: [{ name: 'job', costs: { tasks: 1, runMs: RUN_MS, computeMs } }],
      keys: key && queued[0] && { top: [{ key, queued: queued.length, oldestWaitMs: at - queued[0].submittedAt }] },
    };
    const ended = rows.filter(({ startedAt }) => startedAt + RUN_MS <= at && startedAt + RUN_MS > at - 250);
    const tasks = ended.map((row) => ({ row, extras: { key }, sampledAt: at }));
    const process = withDefaults({ at, info: { cores } }, DEFAULT_PROCESS);
    history.add({ process, executors: [withDefaults({ snapshot, tasks }, DEFAULT_EXECUTOR_SAMPLE)] });
    history.step();
  }
  return (threads) => {
    const view = whatIf(history.snapshot, history.live()[0], threads);
    return { ...view, ...view.predictions.find((prediction) => prediction.threads === threads) };
  };
}

test.each([9, 20])('rejected tasks are part of the demand, asked after %i s', (seconds) => {
  const at = ask(flow(60, 8), seconds, { sizing: { queueCapacity: 100 } });
  expect([3, 5, 7].map((threads) => at(threads).overloaded)).toEqual([true, true, false]);
  expect(at(7)).toMatchObject({ rejected: 0, utilisation: expect.closeTo(6 / 7, 1) });
  expect(at(2).rejected).toBeGreaterThan(0);
});

test('a quiet time before the load does not make it look light', () => {
  expect(ask([START + 500, ...flow(35, 8, 40_000)], 48)(3).overloaded).toBe(true);
});

test('a burst overloads nothing, and what it had rejected counts', () => {
  const burst = Array.from({ length: 100 }, (_, index) => START + 1_010 + index / 100);
  const at = ask(burst, 15, { sizing: { queueCapacity: 58 } });
  expect(at(2)).toMatchObject({ isBurst: true, tasks: 100, overloaded: false, rejected: 40 });
  expect(at(1).overloaded).toBe(false);
});

test('the present size is the one that the pool has, and may grow by its rule', () => {
  const at = ask(flow(25, 8), 9, { sizing: { maxThreads: 8, queueCapacity: 100 } });
  expect(at(2)).toMatchObject({ isPresent: true, mostThreads: 2, overloaded: false });
  expect(at(2).wait.p90).toBeGreaterThan(1_000);
  expect(at(8)).toMatchObject({ isPresent: false, wait: { max: 0 } });
});

test('no size helps a key that gets too much, or tasks that want more cores than there are', () => {
  expect(ask(flow(15, 8), 9, { key: 'acme' })(16)).toMatchObject({ overloaded: true, limit: 'key' });
  const computing = ask(flow(30, 8), 9, { cores: 2, computeMs: RUN_MS });
  expect(computing(16)).toMatchObject({ overloaded: true, limit: 'cores' });
});

test.each([
  [{ sizing: { queueCapacity: 20, rejection: 'caller-runs' } }, 'run by their callers'],
  [{ sizing: { queueCapacity: 20 }, key: 'acme' }, 'keys are not known'],
  [{ state: 'paused' }, 'paused'],
  [{ affinities: { queued: 0, top: [] } }, 'affinity'],
])('declines %j with the reason', (options, reason) => {
  expect(ask(flow(60, 8), 9, options)(3)).toMatchObject({ tooThin: expect.stringContaining(reason), predictions: [] });
});
