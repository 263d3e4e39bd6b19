import { Executors } from 'forkline';
import { describe, expect, test } from 'vitest';
import { stoppedAfterTest } from '../../support/pool.js';
import { gated, Turnstile } from '../../support/turnstile.js';

test('a fixed pool runs that many tasks at once', async () => {
  const pool = stoppedAfterTest(Executors.newFixedThreadPool(2, { name: 'fixed' }));
  const gate = new Turnstile();
  for (let count = 0; count < 3; count++) pool.submit(gate.pass());
  await gate.until('entered', 2);
  expect(pool.stats()).toMatchObject({ name: 'fixed', kind: 'thread-pool', poolSize: 2, running: 2, queued: 1 });
});

test('a cached pool has a thread for each task, and none once it is idle', async () => {
  const pool = stoppedAfterTest(Executors.newCachedThreadPool({ keepAliveMs: 10 }));
  const gate = new Turnstile();
  const batch = pool.invokeAll(Array(4).fill(gate.pass()));
  await gate.until('entered', 4);
  gate.open();
  await batch;
  await expect.poll(() => pool.stats()).toMatchObject({ poolSize: 0, largestPoolSize: 4 });
});

describe.each(['newSingleThreadExecutor', 'newSingleThreadScheduledExecutor'] as const)('%s', (factory) => {
  test('runs async tasks strictly one after another', async () => {
    const pool = stoppedAfterTest(Executors[factory]());
    const runs = await Promise.all([5, 0, 2, 0].map((ms) => pool.submit(gated.stamp(ms))));
    for (let at = 1; at < runs.length; at++) expect(runs[at].start).toBeGreaterThanOrEqual(runs[at - 1].end);
  });

  test('cannot be made to run two at once', () => {
    expect(() => stoppedAfterTest(Executors[factory]()).configure({ maxThreads: 2 })).toThrow(/cannot be resized/);
    expect(() => Executors[factory]({ threads: 2 } as never)).toThrow(`"threads" is not an option of ${factory}`);
    expect(() => Executors[factory]({ tasksPerThread: 2 } as never)).toThrow(/"tasksPerThread"/);
    expect(() => Executors[factory]({ rejection: 'caller-runs' })).toThrow(/one task at a time/);
  });
});

test('a work-stealing pool is a fork/join pool of that size', async () => {
  const pool = stoppedAfterTest(Executors.newWorkStealingPool(2, { name: 'thieves' }));
  expect(await pool.invoke(gated.echo(1))).toBe(1);
  expect(pool.stats()).toMatchObject({ name: 'thieves', kind: 'fork-join', poolSize: 2 });
  expect(stoppedAfterTest(Executors.newWorkStealingPool()).parallelism).toBeGreaterThan(0);
});

test('a bad size is refused', () => {
  expect(() => Executors.newFixedThreadPool(0)).toThrow(/threads must be a whole number/);
  expect(() => Executors.newScheduledThreadPool(undefined as never)).toThrow(/threads must be a whole number/);
  expect(() => Executors.newFixedThreadPool(1, null as never)).toThrow(/options of newFixedThreadPool/);
});
