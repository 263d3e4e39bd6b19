import { bucketOf, DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { expect, test } from 'vitest';
import { ProcessHistory } from '../process-history.js';
import { compareTasks, isRegression } from './compare.js';
import { totalsOf } from './totals.js';

let seed = 1;
function random() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

const SHAPES = {
  steady: () => 5 + random() / 10,
  spread: () => 5 * Math.exp(random() + random() + random() - 1.5),
  'long-tailed': () => 5 / random() ** 0.7,
  'hit or miss': () => (random() < 0.5 ? 1 : 40),
};

function bucketsOf(times: number[]) {
  const counts = Array(101).fill(0);
  for (const ms of times) counts[bucketOf(ms)]++;
  return { first: 0, counts, sumMs: times.reduce((sum, ms) => sum + ms, 0), maxMs: Math.max(...times) };
}

function taskOf(count: number, draw, { failing = 0, starved = 0, bytes = 100, waitMs = 1, name = 'resize' } = {}) {
  const times = Array.from({ length: count }, draw) as number[];
  const run = bucketsOf(times);
  const failed = times.filter(() => random() < failing).length;
  const copies = { bytesIn: bytes * count, mainCopyMs: (bytes * count) / 1e6 };
  const costs = { tasks: count, runMs: run.sumMs, coreWaitMs: starved * run.sumMs, ...copies };
  return { name, succeeded: count - failed, failed, run, wait: bucketsOf(times.map(() => waitMs)), costs };
}

function processOf(taskNames: object[], bootId = 'a', at = 600_000) {
  const process = withDefaults({ at, info: { bootId } }, DEFAULT_PROCESS);
  const history = new ProcessHistory(process);
  const snapshot = { id: 1, name: 'pool', at, taskNames };
  history.add({ process, executors: [withDefaults({ snapshot }, DEFAULT_EXECUTOR_SAMPLE)] });
  return history;
}

const compare = (before: object, after: object) =>
  compareTasks(totalsOf([processOf([before])]), totalsOf([processOf([after])]))[0];

test.each(Object.entries(SHAPES))(
  'equal runs of a %s task show no change, on a machine up to a fifth slower',
  (_, draw) => {
    const verdicts = [3, 10, 30, 100, 1_000].flatMap((count) =>
      Array.from({ length: 20 }, () => {
        const pace = 1 + random() / 5;
        const [before, after] = [draw, () => pace * draw()].map((each) => taskOf(count, each, { failing: 0.1 }));
        return Object.values(compare(before, after).verdicts);
      }),
    );
    expect(new Set(verdicts.flat())).toEqual(new Set(['same', 'unknown']));
  },
);

test.each(Object.entries(SHAPES))('a %s task that became three times slower is found', (_, draw) => {
  for (let round = 0; round < 20; round++) {
    const [usual, slow] = [taskOf(100, draw), taskOf(100, () => 3 * draw())];
    expect(compare(usual, slow).verdicts).toEqual({ run: 'worse', wait: 'same', failures: 'same', copying: 'same' });
    expect(compare(slow, usual).verdicts.run).toBe('better');
  }
});

test('each figure has its own verdict, and only run time and failures make a regression', () => {
  const { steady } = SHAPES;
  const changes = (draw, options?) => {
    const task = compare(taskOf(500, steady), taskOf(500, draw, options));
    return [Object.keys(task.verdicts).filter((key) => task.verdicts[key] === 'worse'), isRegression(task)];
  };
  expect(changes(() => (random() < 0.2 ? 50 : steady()))).toEqual([['run'], true]);
  expect(changes(steady, { failing: 0.05 })).toEqual([['failures'], true]);
  expect(changes(steady, { waitMs: 50 })).toEqual([['wait'], false]);
  expect(changes(steady, { bytes: 1e6 })).toEqual([['copying'], false]);
  expect(changes(() => 3 * steady(), { starved: 2 / 3 })).toEqual([[], false]);
});

test('a few more misses of a cache are no change, though the median leaps', () => {
  const [before, after] = [0.47, 0.53].map((misses) => taskOf(20_000, () => (random() < misses ? 40 : 1)));
  expect(compare(before, after).verdicts.run).toBe('same');
});

test('too few tasks, or none, give no verdict', () => {
  const slower = taskOf(3, () => 500);
  expect(compare(taskOf(3, SHAPES.steady), slower).verdicts.run).toBe('unknown');
  const renamed = compare(taskOf(50, SHAPES.steady), taskOf(50, SHAPES.steady, { name: 'crop' }));
  expect(renamed).toMatchObject({ name: 'crop', baseline: null, verdicts: { run: 'unknown', failures: 'unknown' } });
});

test('a range has what each process counted within it', () => {
  const idle = taskOf(9, () => 1, { name: 'idle' });
  const start = processOf([taskOf(10, () => 5), idle], 'a', 100_000);
  const end = processOf([{ ...taskOf(14, () => 5), succeeded: 13, failed: 1 }, idle], 'a', 400_000);
  const { tasks, spanMs } = totalsOf([end, processOf([taskOf(6, () => 50)], 'b', 1_000)], [start]);
  expect([...tasks.values()]).toMatchObject([
    { name: 'resize', succeeded: 9, failed: 1, run: { count: 10, sumMs: 320 }, costs: { tasks: 10, bytesIn: 1_000 } },
  ]);
  expect(spanMs).toBe(300_000);
});
