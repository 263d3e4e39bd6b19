import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { frame, MB, START, simulate } from '../../../../test/support/simulated-process.js';

const times = (count, thread) => new Array(count).fill(thread);
const matching = (pattern) => expect.stringMatching(pattern);
const rulesOf = ({ warnings }) => warnings.map(({ rule }) => rule);
const computing = (name) => ({ busy: 1, running: [{ name }] });
const stackOf = (...frames) => ({ stack: async () => ({ frames, awaiting: null }) });

/** Repeatable numbers from 0 to 1. */
function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

test('every rule has its section in the manual', () => {
  const union = /type HealthRuleName =([^;]*);/.exec(readFileSync('packages/facts/src/warnings.ts', 'utf8'))[1];
  const rules = [...union.matchAll(/'(.+)'/g)].map(([, name]) => name);
  const sections = [...readFileSync('docs/troubleshooting.md', 'utf8').matchAll(/^### (.+)$/gm)].map(
    ([, name]) => name,
  );
  expect(rules).toContain('deadlock');
  expect(sections.sort()).toEqual(rules.sort());
});

describe('a task that does not end', () => {
  const stuck = { busy: 1, running: [{ name: 'jobs.count', id: '7', since: START }] };

  test('a loop is named with its line, and replaces the backlog that began before it was known', async () => {
    const looker = stackOf(frame('walk', 9), frame('count', 12), frame('run', 1, 'forkline/worker.cjs'));
    const { warnings, firstAt } = await simulate(12, (t) => ({ threads: [stuck], queued: Math.ceil(10 * t) }), {
      looker,
    });
    expect(warnings).toMatchObject([
      {
        rule: 'stuck-task',
        message: matching(/It is in walk \(src\/jobs.ts:9\), called from count \(src\/jobs.ts:12\)\./),
        explains: ['saturated', 'queue-growing'],
        sinceAt: START + 1_000 * firstAt.saturated,
        docs: 'troubleshooting.md#stuck-task',
        guess: false,
      },
    ]);
  });

  test('of the tasks on one thread, the one on its stack is blamed', async () => {
    const running = [{ name: 'jobs.fetch', id: '1', since: START - 5 }, ...stuck.running];
    const { warnings } = await simulate(11, () => ({ threads: [{ busy: 1, running }] }), {
      looker: stackOf(frame('count', 3)),
    });
    expect(warnings).toMatchObject([{ taskId: '7', taskName: 'jobs.count' }]);
  });

  test('a usually quick task that stays in one regular expression is reported early', async () => {
    const running = [{ name: 'jobs.check', id: '9', since: START + 2_000 }];
    const service = (t) =>
      t < 2 ? { threads: [{}], tasks: { 'jobs.check': { count: 9, runMs: 1 } } } : { threads: [{ busy: 1, running }] };
    const { warnings } = await simulate(5, service, { looker: stackOf(frame('RegExp.test'), frame('check', 4)) });
    expect(warnings).toMatchObject([
      { title: 'Regular expression backtracks', remedy: matching(/pattern at src\/jobs.ts:4/), guess: false },
    ]);
  });

  test('a pattern that gives up after some seconds is still named afterwards', async () => {
    const running = [{ name: 'jobs.check', id: '9', since: START + 2_000 }];
    const service = (t, at) => ({
      threads: [t >= 2 && t < 5 ? { busy: 1, running } : {}],
      tasks: t < 2 ? { 'jobs.check': { count: 9, runMs: 1 } } : {},
      settled: t === 5 ? [{ row: { ...running[0], state: 'succeeded', endedAt: at, runMs: 3_000 } }] : [],
    });
    const looker = stackOf(frame('RegExp.test'), frame('check', 4));
    expect((await simulate(20, service, { looker })).warnings).toMatchObject([
      { message: matching(/jobs.check held a thread .* 3 s .*It was in a regular expression/) },
    ]);
    expect((await simulate(36, service, { looker })).warnings).toEqual([]);
  });

  test.for([
    ['is not stuck', 0, []],
    ['is stuck if those runs failed', 3, ['stuck-task']],
  ])('a task that has run as long before %s', async ([, failed, rules]) => {
    const tasks = (t) => ({ 'jobs.count': t === 0.25 ? { count: 3, failed, runMs: 15_000 } : { runMs: 1 } });
    const service = (t) => ({ threads: [stuck], tasks: t <= 0.5 ? tasks(t) : {} });
    expect(rulesOf(await simulate(16, service))).toEqual(rules);
  });

  test('a loop that awaits is not taken for a promise that never settles', async () => {
    const awaiting = { tasks: [{ taskId: '7', place: frame('count', 11) }], pending: [] };
    const looker = { stack: async () => ({ frames: [], awaiting }) };
    expect((await simulate(11, () => ({ threads: [stuck] }), { looker })).warnings).toMatchObject([
      { message: matching(/computing between awaits, so it probably loops in or below count/), guess: true },
    ]);
  });

  test('that timeouts end is one warning, and not also failures and a backlog', async () => {
    const service = (t, at) => ({
      threads: [computing('jobs.count')],
      queued: Math.ceil(9 * t),
      tasks: { 'jobs.count': { failed: 1, runMs: 250 }, 'jobs.ping': { runMs: 1, waitMs: 900 } },
      settled: [
        { row: { name: 'jobs.count', state: 'failed', endedAt: at }, extras: { error: { name: 'TimeoutError' } } },
      ],
      losses: [{ kind: 'ignored-interrupt', threadId: 1, tasks: [{ id: '7', name: 'jobs.count' }] }],
    });
    expect((await simulate(11, service)).warnings).toMatchObject([
      { rule: 'ignored-interrupt', explains: ['saturated', 'queue-growing', 'short-behind-long', 'rising-failures'] },
    ]);
  });

  test('a promise that nothing could settle is a guess', async () => {
    const awaiting = { tasks: [{ taskId: '7', place: frame('count', 11) }], pending: [] };
    const looker = { stack: async () => ({ frames: [], awaiting }) };
    const { warnings } = await simulate(11, () => ({ threads: [{ ...stuck, cpu: 0 }] }), { looker });
    expect(warnings).toMatchObject([
      { message: matching(/awaits a promise in or below count .*never settle/), guess: true },
    ]);
  });

  test('stacks are limited, however many tasks are stuck', async () => {
    let stacks = 0;
    const looker = { stack: async () => Promise.reject(new Error(`no answer ${++stacks}`)) };
    const threads = Array.from({ length: 50 }, (_, id) => ({
      busy: 1,
      cpu: 0,
      running: [{ name: 'jobs.count', id: `${id}`, since: START }],
    }));
    await simulate(60, () => ({ threads }), { looker });
    expect(stacks).toBe(20);
  });
});

describe('deadlock', () => {
  const party = (id) => ({ threadId: id, taskId: id === 0 ? null : `${id}` });
  const wait = (at, id, lock, holders, more = {}) => ({
    ...party(id),
    lock,
    sinceAt: START,
    seenAt: at,
    holders: holders.map(party),
    ...more,
  });
  const threads = [1, 2, 3].map((id) => ({
    busy: 1,
    cpu: 0,
    running: [{ name: `jobs.move${id}`, id: `${id}`, since: START, waitingOn: 'a lock' }],
  }));
  const withWaits = (seconds, waits, more = {}) =>
    simulate(seconds, (_, at) => ({ threads, main: { lockWaits: waits(at) }, ...more }));
  const crossed = (at) => [wait(at, 3, 'Mutex "a"', [2]), wait(at, 1, 'Mutex "a"', [2]), wait(at, 2, 'Mutex "b"', [1])];

  test('names the cycle, and not the task that only waits behind it', async () => {
    const { warnings } = await withWaits(15, crossed, { queued: 4 });
    expect(warnings).toMatchObject([{ rule: 'deadlock', severity: 'warning', executor: 'pool', guess: false }]);
    expect(warnings[0].message).toContain(
      'jobs.move2 (task 2) waits for Mutex "b", which jobs.move1 (task 1) holds; ' +
        'jobs.move1 (task 1) waits for Mutex "a", which jobs.move2 (task 2) holds.',
    );
  });

  test('does not hide that every thread is stuck, which is critical', async () => {
    const { warnings } = await withWaits(61, crossed, { queued: 4 });
    expect(warnings.map(({ rule, severity }) => `${rule} ${severity}`)).toEqual([
      'deadlock warning',
      'stuck-task critical',
    ]);
  });

  test.for([
    ['a chain that ends at a running task', (at) => [wait(at, 1, 'a', [2]), wait(at, 2, 'b', [3])]],
    [
      'permits of which one holder can go on',
      (at) => [wait(at, 1, 'a', [2, 3], { mode: 'permits' }), wait(at, 2, 'b', [1])],
    ],
    ['two callers on the main thread', (at) => [wait(at, 0, 'a', [0])]],
    [
      'waits that never overlapped',
      (at) => [wait(START + 1_500, 1, 'a', [2]), wait(at, 2, 'b', [1], { sinceAt: START + 2_000 })],
    ],
  ])('is not seen in %s', async ([, waits]) => {
    expect((await withWaits(8, waits)).firstAt).toEqual({});
  });
});

describe('a queue', () => {
  test('behind one key names the key and its share, and does not advise threads', async () => {
    const service = (t) => {
      const [hot, other] = [Math.ceil(18 * t), Math.ceil(2 * t)];
      const keys = {
        queued: hot + other,
        top: [
          { key: 'acme', queued: hot },
          { key: 'b', queued: other },
        ],
      };
      return {
        threads: [{ busy: 1, running: [{ name: 'jobs.bill', key: 'acme' }] }, {}, {}, {}],
        queued: hot + other,
        keys,
      };
    };
    const { warnings, firstAt } = await simulate(10, service);
    expect(warnings).toMatchObject([
      {
        key: 'acme',
        message: matching(/"acme" has 90% .*behind jobs.bill.*75% idle/),
        remedy: expect.not.stringMatching(/thread/),
      },
    ]);
    expect(Object.keys(firstAt)).toEqual(['hot-key']);
  });

  test.for([
    ['await', {}, {}, /Raise tasksPerThread from 1, to as much as 20/],
    ['block', { blocks: true }, {}, /tasksPerThread alone cannot help/],
    ['wait for a lock', {}, { waitingOn: 'Mutex "cache"' }, /Hold Mutex "cache" for less time/],
  ])('behind tasks that %s gets the remedy for that', async ([, thread, task, remedy]) => {
    const threads = times(2, { busy: 1, cpu: 0.051, running: [{ name: 'jobs.price', ...task }], ...thread });
    const tasks = { 'jobs.price': { count: 4, runMs: 120, computeMs: 1 }, 'jobs.sum': { count: 9, runMs: 9 } };
    const { warnings } = await simulate(7, () => ({ threads, tasks, queued: 30 }));
    expect(warnings).toMatchObject([{ rule: 'waiting-tasks', taskName: 'jobs.price', remedy: matching(remedy) }]);
  });

  test('of short tasks behind long ones names both', async () => {
    const service = (t) => ({
      threads: times(2, t % 2 < 1.5 ? computing('jobs.report') : { busy: 0.1 }),
      queued: t % 2 < 1.5 ? 8 : 0,
      tasks:
        t % 2 === 1.5
          ? { 'jobs.report': { count: 2, runMs: 1_500 }, 'jobs.ping': { count: 30, runMs: 2, waitMs: 700 } }
          : {},
    });
    const { warnings } = await simulate(12, service);
    expect(warnings).toMatchObject([
      {
        rule: 'short-behind-long',
        message: matching(/jobs.ping runs for .*behind jobs.report, which runs for 1.5 s/),
        remedy: matching(/second pool.*priority/),
      },
    ]);
  });

  test('behind several long tasks names each in the remedy', async () => {
    const long = { runMs: 500 };
    const service = (t) => ({
      threads: [computing(t % 1 < 0.5 ? 'jobs.report' : 'jobs.export')],
      queued: t % 1 === 0 ? 0 : 8,
      tasks:
        t % 1 === 0
          ? { 'jobs.report': long, 'jobs.export': long, 'jobs.ping': { count: 9, runMs: 1, waitMs: 500 } }
          : {},
    });
    expect((await simulate(12, service)).warnings).toMatchObject([
      {
        rule: 'short-behind-long',
        remedy: matching(/^Run jobs.(report|export) and jobs.(report|export) on a second pool/),
      },
    ]);
  });

  test('behind one key names it in a pool that never needed a second thread', async () => {
    const service = (t) => ({
      threads: [{ busy: 1, running: [{ name: 'jobs.bill', key: '0' }] }],
      sizing: { maxThreads: 4, growth: 'eager' },
      queued: 20 * t + (t % 1 === 0 ? 1 : 0),
      keys: { queued: 20 * t, top: [{ key: '0', queued: 20 * t }] },
    });
    expect((await simulate(7, service)).warnings).toMatchObject([{ rule: 'hot-key', key: '0' }]);
  });

  test("in a pool with room to grow names growth: 'eager'", async () => {
    const service = (growth) => () => ({
      threads: [computing('jobs.sum')],
      queued: 20,
      sizing: { maxThreads: 4, queueCapacity: 100, growth },
    });
    expect((await simulate(6, service('queue-first'))).warnings).toMatchObject([
      { rule: 'pool-not-growing', remedy: matching(/growth: 'eager'/) },
    ]);
    expect(rulesOf(await simulate(6, service('eager')))).toEqual(['saturated']);
  });

  test.for([
    [4, /^Add threads/],
    [2, /more threads would not help/],
  ])('with no other cause, on %i cores, advises threads only if one is free', async ([cores, remedy]) => {
    const tasks = { 'jobs.sum': { count: 2, runMs: 250 } };
    const service = () => ({ threads: times(2, computing('jobs.sum')), tasks, queued: 5 });
    const { warnings } = await simulate(6, service, { cores });
    expect(warnings).toMatchObject([{ rule: 'saturated', remedy: matching(remedy) }]);
  });

  test('behind a task that has not ended yet does not advise threads', async () => {
    const threads = [{ busy: 1, running: [{ name: 'jobs.count', id: '7', since: START }] }];
    expect((await simulate(6, () => ({ threads, queued: 5 }))).warnings).toMatchObject([
      { rule: 'saturated', remedy: matching(/^No task has ended .* jobs.count is meant to run this long/) },
    ]);
  });
});

describe('cost', () => {
  const copying = (costs) => () => ({ threads: [{ busy: 0.1 }], tasks: { 'jobs.total': { runMs: 1, ...costs } } });

  test('copying names the task, the size and the time of the main thread', async () => {
    const { warnings } = await simulate(11, copying({ mainCopyMs: 50, threadCopyMs: 20, bytesIn: 3 * MB }));
    expect(warnings).toMatchObject([
      {
        rule: 'copy-cost',
        message: matching(/jobs.total .* 3 MB of arguments.*50 ms on the main thread.*20% of/),
        remedy: matching(/^Send less/),
      },
    ]);
  });

  test('large values are no fault if the work is larger, nor are tiny tasks', async () => {
    expect((await simulate(15, copying({ mainCopyMs: 50, bytesIn: 3 * MB, runMs: 200 }))).firstAt).toEqual({});
    expect(
      (await simulate(15, copying({ count: 9_000, mainCopyMs: 0.01, bytesIn: 2_000, runMs: 0.001 }))).firstAt,
    ).toEqual({});
  });

  test('more busy threads than cores', async () => {
    const threads = times(8, { ...computing('jobs.sum'), cpu: 0.25, starved: 0.75 });
    const { warnings } = await simulate(7, (t) => ({ threads, queued: Math.ceil(9 * t) }), { cores: 2 });
    expect(warnings).toMatchObject([
      {
        rule: 'too-many-threads',
        message: matching(/8 threads busy.*may use 2 cores.*75%/),
        remedy: matching(/^Use 2 threads/),
      },
    ]);
  });

  test('a pool that has just been made smaller is not told to use fewer threads', async () => {
    const service = (t, at) => ({
      threads: Array.from({ length: t < 7 ? 8 : 2 }, () => ({
        busy: 1,
        cpu: t < 7 ? 0.25 : 1,
        starved: t < 7 ? 0.75 : 0,
      })),
      queued: 50,
      resizedAt: t < 7 ? null : at - 1_000 * (t - 7),
    });
    const { warnings, firstAt } = await simulate(8, service, { cores: 2 });
    expect(firstAt['too-many-threads']).toBeLessThan(7);
    expect(warnings).toMatchObject([{ rule: 'saturated', remedy: matching(/^It has just been resized/) }]);
  });

  test('a throttled container with one thread is not told to use fewer', async () => {
    const service = (t) => ({
      threads: [{ busy: 1, cpu: 0.5, starved: 0.5 }],
      main: { cpuQuota: 0.5, throttledMs: 500 * t },
    });
    expect((await simulate(7, service)).warnings).toMatchObject([
      { title: 'Container is throttled', remedy: matching(/^To get more done, raise/) },
    ]);
  });

  test.for([
    [{}, /Its computing went from 10 ms to 50 ms/],
    [{ computeMs: 10 }, /spent waiting/],
    [{ bytesIn: 9_000 }, /arguments grew from 1,000 bytes to 9 KB/],
  ])('a slower task says when, by how much and why: %o', async ([after, reason]) => {
    const service = (t) => ({
      threads: [{ busy: 0.3 }],
      tasks: { 'jobs.resize': { bytesIn: 1_000, ...(t > 20.25 ? { runMs: 50, ...after } : { runMs: 10 }) } },
    });
    const { warnings } = await simulate(32, service);
    expect(warnings).toMatchObject([
      { rule: 'slower-task', message: matching(/jobs.resize .* 5 times slower since about 12:00:(?:18|20) UTC/) },
    ]);
    expect(warnings[0].message).toMatch(reason);
  });
});

describe('a heap', () => {
  const tasks = { 'jobs.render': { runMs: 1 }, 'jobs.ping': { count: 5, runMs: 0.01 }, 'jobs.sum': { runMs: 4 } };
  let second = 0;
  const leaking = (t) => {
    second = t;
    return { threads: [{ busy: 0.1, heap: (10 + 3 * t) * MB }], tasks };
  };
  const profileOf = (bytes, grownBytes = () => bytes, innermost = frame('remember', 5)) => {
    const box = (place, children = []) => ({
      ...place,
      totalBytes: bytes,
      selfBytes: children.length > 0 ? 0 : bytes,
      children,
    });
    const root = box(frame('(root)'), [box(frame('render', 20), [box(innermost)])]);
    return {
      allocations: async (_, durationMs) => ({
        at: START + 1_000 * second,
        durationMs,
        root,
        grownBytes: grownBytes(),
      }),
    };
  };

  test('that grows names the thread, the rate, the time left and, from a profile, the task', async () => {
    const { warnings } = await simulate(14, leaking, { looker: profileOf(7.5 * MB) });
    expect(warnings).toMatchObject([
      {
        threadId: 1,
        taskName: 'jobs.render',
        guess: false,
        message: matching(/3 MB a second.*limit of 512 MB in 3 min.*remember \(src\/jobs.ts:5\)/),
      },
    ]);
  });

  test('that grows fast is profiled again, though an earlier profile found only garbage', async () => {
    const late = (t) => {
      second = t;
      return { threads: [{ busy: 0.1, heap: (10 + 10 * (t < 8 ? t : Math.max(t - 12, 0))) * MB }], tasks };
    };
    const looker = profileOf(25 * MB, () => (second < 12 ? 0 : 25 * MB));
    expect((await simulate(32, late, { looker })).warnings).toMatchObject([{ taskName: 'jobs.render', guess: false }]);
  });

  test('that grows has only a guess at the task without a profile', async () => {
    expect((await simulate(14, leaking)).warnings).toMatchObject([
      {
        rule: 'heap-growth',
        guess: true,
        message: matching(/probably jobs.sum, .* jobs.render and jobs.ping ran too/),
      },
    ]);
  });

  test('that stops growing is reported for memoryMs more, as long as its thread keeps the memory', async () => {
    const heapOf = (megabytes) => (t) => ({ threads: [{ busy: 0.1, heap: megabytes(t) * MB }], tasks });
    const pausing = heapOf((t) => 10 + 3 * (Math.min(t, 20) + Math.max(t - 40, 0)));
    const paused = await simulate(38, pausing);
    expect(paused.warnings).toMatchObject([{ message: matching(/grew by 3 MB a second until [\d.]+ s ago/) }]);
    expect((await simulate(60, pausing)).warnings).toMatchObject([
      { sinceAt: paused.warnings[0].sinceAt, message: matching(/grows by 3 MB a second\./) },
    ]);
    expect(
      (
        await simulate(
          60,
          heapOf((t) => 10 + 3 * Math.min(t, 20)),
        )
      ).warnings,
    ).toEqual([]);
    expect(
      (
        await simulate(
          30,
          heapOf((t) => (t < 20 ? 10 + 3 * t : 10)),
        )
      ).warnings,
    ).toEqual([]);
  });

  test('that grew still names the task from its profile once tasks have stopped', async () => {
    const idle = { threads: [{ heap: 70 * MB }] };
    const { warnings } = await simulate(45, (t) => (t < 20 ? leaking(t) : idle), { looker: profileOf(7.5 * MB) });
    expect(warnings).toMatchObject([{ taskName: 'jobs.render', guess: false }]);
  });

  test('that has stopped growing is not reported on for the garbage that piles up afterwards', async () => {
    const megabytes = (t) => 10 + 3 * Math.min(t, 20) + (t > 30 ? (t - 30) % 16 : 0);
    const { warnings, firstAt } = await simulate(90, (t) => ({ threads: [{ heap: megabytes(t) * MB }], tasks }));
    expect([Object.keys(firstAt), warnings]).toEqual([['heap-growth'], []]);
  });

  test('that grows in a built-in function says that it is one', async () => {
    const { warnings } = await simulate(14, leaking, { looker: profileOf(7.5 * MB, undefined, frame('from')) });
    expect(warnings[0].message).toContain('allocated in the built-in from(), called from render (src/jobs.ts:20)');
  });

  test.for([
    ['only garbage', profileOf(9_000)],
    ['a full cache whose entries are replaced', profileOf(9 * MB, () => 0)],
    ['a cache that has filled up by the second look', profileOf(9 * MB, () => (second < 9 ? 9 * MB : 0))],
  ])('is no leak if its profiles find %s', async ([, looker]) => {
    expect((await simulate(40, leaking, { looker })).firstAt).toEqual({});
  });
});

describe('failures', () => {
  const failure = (at, errorSummary, line) => ({
    row: { id: `${at}`, name: 'jobs.load', state: 'failed', endedAt: at, errorSummary },
    extras: { error: { place: frame('parse', line) } },
  });

  test('of one task among many that do well are grouped by error, with the line', async () => {
    const service = (t, at) => ({
      tasks: { 'jobs.ping': { count: 50, runMs: 1 }, 'jobs.load': { failed: 1, runMs: 1 } },
      settled: [t % 1 === 0 ? failure(at, 'TypeError: no x', 9) : failure(at, `RangeError: row ${at} is bad`, 4)],
    });
    const [{ message }] = (await simulate(4, service)).warnings;
    expect(message).toMatch(
      /^100% of the jobs.load tasks.*RangeError: row \d+ is bad, in parse \(src\/jobs.ts:4\) \(75% of them\).*TypeError: no x, in parse \(src\/jobs.ts:9\) \(25% of them\)\.$/,
    );
  });
});

describe('the main thread', () => {
  const stalled =
    (stalls, frames = [frame('build', 8)]) =>
    (_, at) => {
      const latest = stalls.map((stall, index) => ({ at: at - 600 * index, ownMs: stall.ms, ...stall }));
      return {
        main: {
          stalls: [{ place: frames.find(({ library }) => !library), frames, latest, count: latest.length, lastAt: at }],
        },
      };
    };

  test('short stalls count when they repeat at one place', async () => {
    const { warnings } = await simulate(1, stalled(times(9, { ms: 250 })));
    expect(warnings).toMatchObject([{ message: matching(/250 ms in build \(src\/jobs.ts:8\).*9 stalls there/) }]);
  });

  test('the work of a callback with no name is moved with the function that it is in', async () => {
    const remedyAt = async (...frames) => (await simulate(1, stalled([{ ms: 900 }], frames))).warnings[0].remedy;
    expect(await remedyAt(frame('', 3), frame('compact', 2))).toContain('work of compact (src/jobs.ts:2)');
    expect(await remedyAt(frame('', 3), frame('route', 2, 'src/router.ts'))).toContain('of an anonymous function');
  });

  test('a few stalls that are just under the threshold count', async () => {
    expect(rulesOf(await simulate(1, stalled(times(4, { ms: 350 }))))).toEqual(['main-thread-blocked']);
    expect(rulesOf(await simulate(1, stalled(times(3, { ms: 350 }))))).toEqual([]);
  });

  test("a stall that was mostly a wait for a core counts only in the application's code", async () => {
    const rulesAt = async (...frames) => rulesOf(await simulate(1, stalled([{ ms: 3_000, ownMs: 700 }], frames)));
    expect(await rulesAt()).toEqual([]);
    expect(rulesOf(await simulate(1, stalled([{ ms: 6_000, ownMs: 1_200 }], [])))).toEqual(['main-thread-blocked']);
    expect(await rulesAt(frame('submit', 1, 'forkline/index.cjs'), frame('handle', 3))).toEqual([]);
    expect(await rulesAt(frame('handle', 3))).toEqual(['main-thread-blocked']);
  });

  test('a stall with no stack counts on a starved machine, if the thread computed for long', async () => {
    const rulesAt = async (computeMs) =>
      rulesOf(await simulate(1, stalled([{ ms: 2_000, ownMs: 820, computeMs }], [])));
    expect(await rulesAt(820)).toEqual(['main-thread-blocked']);
    expect(await rulesAt(100)).toEqual([]);
  });

  test('a synchronous call of Node is named', async () => {
    const frames = [frame('from', 1, 'node:buffer'), frame('pbkdf2Sync', 1, 'node:crypto'), frame('login', 3)];
    expect((await simulate(1, stalled([{ ms: 900 }], frames))).warnings).toMatchObject([
      { remedy: matching(/asynchronous form of pbkdf2Sync/) },
    ]);
  });

  test('is not blamed for a starved machine, or for loading a module', async () => {
    expect((await simulate(1, stalled([{ ms: 900, ownMs: 60 }]))).firstAt).toEqual({});
    const loading = [
      frame('', 1, 'big/index.js'),
      frame('require', 1, 'node:internal/modules/helpers'),
      frame('start', 3),
    ];
    expect((await simulate(1, stalled([{ ms: 900 }], loading))).firstAt).toEqual({});
  });
});

describe.for([1, 2])('a healthy service gets no warning (seed %i)', (seed) => {
  const random = randomFrom(seed);
  const services = {
    'with run times that vary widely': () => ({
      threads: [{ busy: 0.5 }],
      tasks: { 'jobs.a': { runMs: 5 * 40 ** random() } },
    }),
    'in bursts': (t) => ({
      threads: times(8, t % 2.25 < 1.25 ? { ...computing('jobs.a'), cpu: 0.5, starved: 0.5 } : {}),
      queued: t % 2.25 < 1.25 ? Math.ceil(200 * random()) : 0,
      tasks: { 'jobs.a': { count: 20, runMs: 5, waitMs: 900 * random() } },
    }),
    'while it warms up and fills a cache': (t) => ({
      threads: [{ busy: 0.5, heap: (10 + 8 * Math.min(t, 6) + 4 * random()) * MB }],
      tasks: { 'jobs.a': { count: 5, runMs: 2 + 40 / t } },
    }),
    'while garbage piles up and is collected': (t) => ({
      threads: [{ heap: (10 + ((1.1 * t) % 16) + random()) * MB }],
    }),
    'when other processes take the cores': (t) => {
      const stretch = t > 30 ? 3 + 3 * random() : 1;
      const thread = { busy: 0.15 * stretch, cpu: 0.15, starved: 0.15 * (stretch - 1) };
      return { threads: times(4, thread), tasks: { 'jobs.a': { count: 15, runMs: 10 * stretch, computeMs: 10 } } };
    },
  };
  test.for(Object.keys(services))('%s', async (name) => {
    expect((await simulate(90, services[name])).firstAt).toEqual({});
  });
});
