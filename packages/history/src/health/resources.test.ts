// What real programs cannot be made to show on demand. test/integration/monitor/resources.test.ts runs those.
import { expect, test, vi } from 'vitest';
import { frame, MB, simulate } from '../../../../test/support/simulated-process.js';

/** `describe` gives what differs from an idle process at each second. */
function measured(seconds, describe, options?) {
  const at = (t, at) => {
    const { main, heap = 20 * MB, open, waitMs = 0, delayMs = 1, alive = 0, ...executor } = describe(t);
    const resources = {
      at,
      main: { busyMs: 0, coreWaitMs: 0, gcMs: 0, fullCollections: 0, ...main },
      threads: [{ threadId: 0, heapUsedBytes: heap, heapOldBytes: heap, heapLimitBytes: 4_096 * MB, externalBytes: 0 }],
      open: { descriptors: 20, clients: 0, sockets: 0, ownClients: 0, processes: 0, timers: 0, lookups: 0, ...open },
      descriptorLimit: 10_000,
      memoryLimitBytes: null,
      threadPool: { size: 4, waitMs },
      workers: { alive, ended: 0, startMs: 0, lifeMs: 0 },
    };
    return { ...executor, resources, main: { vitals: { eventLoopDelayMs: delayMs } } };
  };
  return simulate(seconds, at, options);
}

const tracing = (endsAfterMs) => ({
  looker: { trace: async () => ({ frames: [frame('poll', 4)], share: 1, example: null, endsAfterMs }) },
});

test.for([
  ['main-thread-busy', (t) => ({ main: { busyMs: 1_000 * t, coreWaitMs: 300 * t } })],
  ['gc-pressure', (t) => ({ main: { busyMs: 600 * t, gcMs: 300 * t } })],
  ['heap-growth', (t) => ({ heap: (20 + 3 * t) * MB, main: { fullCollections: Math.floor(t / 9) } })],
  ['thread-pool-full', () => ({ waitMs: 60 })],
  ['pile-up', (t) => ({ open: { descriptors: 20 + 3 * t } })],
])('without stacks, %s comes in time and says how to get the function', async ([rule, describe]) => {
  const { warnings } = await measured(16, describe);
  expect(warnings).toMatchObject([{ rule, frames: [], remedy: expect.stringContaining('captureStacks') }]);
});

test.for([
  ['a loop that is full only for want of a core', (t) => ({ main: { busyMs: 1_000 * t, coreWaitMs: 700 * t } })],
  ['a start that takes 8 s', (t) => ({ main: { busyMs: 1_000 * Math.min(t, 8), gcMs: 400 * Math.min(t, 4) } })],
  [
    'collections that a starved machine stretches',
    (t) => ({ main: { busyMs: 600 * t, gcMs: 300 * t, coreWaitMs: 400 * t } }),
  ],
  ['collections on a thread with little to do', (t) => ({ main: { busyMs: 100 * t, gcMs: 60 * t } })],
  [
    'garbage that piles up between full collections',
    (t) => ({ heap: (20 + 3 * (t % 25)) * MB, main: { fullCollections: Math.floor(t / 25) } }),
  ],
  ['a thread pool that is as slow as the whole machine', () => ({ waitMs: 60, delayMs: 50 })],
  ['bursts of calls to the thread pool', (t) => ({ waitMs: t % 5 < 1 ? 400 : 0 })],
  ['connections that are made at the start', (t) => ({ open: { sockets: 40 * Math.min(t, 4) } })],
  [
    'a server that gains clients, each with a timer and a connection',
    (t) => ({ open: { clients: 20 * t, timers: 20 * t, sockets: 20 * t, descriptors: 20 + 40 * t } }),
  ],
])('there is no alarm for %s', async ([, describe]) => {
  expect((await measured(60, describe)).firstAt).toEqual({});
});

test('timers that soon end by themselves are no pile, and those that end late are a guess', async () => {
  const growing = (t) => ({ open: { timers: 20 * t } });
  expect((await measured(25, growing, tracing(30_000))).firstAt).toEqual({});
  expect((await measured(25, growing, tracing(600_000))).warnings).toMatchObject([{ rule: 'pile-up', guess: true }]);
  expect((await measured(25, growing, tracing(null))).warnings).toMatchObject([{ rule: 'pile-up', guess: false }]);
});

test('a healthy process is never looked into', async () => {
  const asked = [];
  const looker = new Proxy({}, { get: (_, name) => async () => asked.push(name) });
  const steady = (t) => ({ main: { busyMs: 700 * t, gcMs: 50 * t }, open: { timers: 500 + 100 * (t % 2) }, waitMs: 1 });
  await measured(60, steady, { looker });
  expect(asked).toEqual([]);
});

test("the monitor's own records of tasks are no reason to profile the main thread, but growth beside them is", async () => {
  const profilesWith = async (otherMbASecond: number) => {
    const allocations = vi.fn(() => new Promise(() => {}));
    const settled = Array(200).fill({ row: { state: 'succeeded' }, standsFor: 1 });
    const describe = (t) => ({ settled, heap: (20 + (0.9 + otherMbASecond) * t) * MB });
    await measured(12, describe, { looker: { allocations } });
    return allocations.mock.calls.length;
  };
  expect([await profilesWith(0), await profilesWith(1)]).toEqual([0, 1]);
});

test('failures are reported at once, though a calm process is checked only once a second', async () => {
  const { firstAt } = await simulate(4, (t) => ({
    tasks: { parse: { count: 10, runMs: 1, failed: t >= 2.5 ? 10 : 0 } },
  }));
  expect(firstAt).toEqual({ 'rising-failures': 2.5 });
});

test.for([
  [true, []],
  [false, ['pile-up']],
])('growing threads of another library, with seesTasks %s, give %j', async ([seesTasks, rules]) => {
  const { firstAt } = await measured(16, (t) => {
    const alive = Math.floor(t);
    return { alive, threads: Array(alive).fill({}), foreign: { seesTasks }, sizing: { maxThreads: 0 } };
  });
  expect(Object.keys(firstAt)).toEqual(rules);
});
