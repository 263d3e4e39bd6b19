import { probeOf } from '@forkline/core/observe';
import { ForkJoinPool } from 'forkline';
import { expect, test } from 'vitest';
import { Gate, Log, occupy, poolForTest, range, stoppedAfterTest, tasks } from '../../support/pool.js';

/** The lengths of the runs of equal ids. */
const runsOf = (ids: unknown[]) => [...new Set(ids)].map((id) => ids.filter((each) => each === id).length);

test('a thread is replaced after exactly recycleAfterTasks, with its teardown, through a shutdown and as no crash', async () => {
  const log = new Log();
  const pool = poolForTest({ recycleAfterTasks: 3, teardown: tasks.recordThread(log.words) });
  const futures = range(8).map(() => pool.submit(tasks.thread()));
  await pool.close();
  const ids = await Promise.all(futures);
  expect(runsOf(ids)).toEqual([3, 3, 2]);
  expect(log.entries).toEqual([...new Set(ids)]);
  expect(pool.stats()).toMatchObject({ succeeded: 8, threadRestarts: 0, largestPoolSize: 1 });
  expect(probeOf(pool).meters.threadsRecycled).toBe(2);
});

test('a recycled thread finishes its async tasks, while its successor takes the queue', async () => {
  const pool = poolForTest({ recycleAfterTasks: 2, tasksPerThread: 4 });
  const gate = new Gate();
  const slow = pool.submit(tasks.holdAsync(gate.words));
  const ids = await Promise.all([pool.submit(tasks.thread()), pool.submit(tasks.thread())]);
  gate.open();
  expect(runsOf([await slow, ...ids])).toEqual([2, 1]);
});

test.each(['objects', 'buffers'])(
  'recycleHeapMb goes by the %s that are retained, and not by garbage',
  async (kind) => {
    const pool = poolForTest({ recycleHeapMb: 24 });
    const futures = [false, false, true, false].map((keeps) => pool.submit(tasks.allocate(kind, 24, keeps)));
    expect(runsOf(await Promise.all(futures))).toEqual([3, 1]);
    expect(pool.stats().threadRestarts).toBe(0);
  },
);

test('the threads of a fork/join pool end after keepAliveMs, but not during a task, and come back', async () => {
  const pool = stoppedAfterTest(new ForkJoinPool({ parallelism: 2, keepAliveMs: 0 }));
  const { gate } = await occupy(pool);
  await expect
    .poll(() =>
      probeOf(pool)
        .threads()
        .map(({ state }) => state)
        .sort(),
    )
    .toEqual(['busy', 'idle']);
  gate.open();
  await expect.poll(() => pool.stats().poolSize).toBe(0);
  const sum = pool.submit(tasks.add(1, 2));
  expect([pool.stats().poolSize, await sum, pool.stats().threadRestarts]).toEqual([2, 3, 0]);
  expect(probeOf(ForkJoinPool.commonPool()).sizing().keepAliveMs).toBe(60_000);
});

test.each([{ recycleAfterTasks: 0 }, { recycleAfterTasks: 1.5 }, { recycleHeapMb: 0 }, { recycleHeapMb: '64' }])(
  '%j is refused by name',
  (options) => expect(() => poolForTest(options)).toThrow(`${Object.keys(options)[0]} must be`),
);
