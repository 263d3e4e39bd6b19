import { taskModule } from 'forkline';
import { CountDownLatch } from 'forkline/sync';
import { describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { arrival, forkJoinPools, logged, raise, shared } from '../../support/fork-join.js';

const tasks = taskModule(fixture('fork-join-edges.mjs'));
const open = forkJoinPools();

describe('a storm of forks changes nothing', () => {
  test.each([false, true])('a joined async fork is seen to its end, in a storm: %s', async (isInStorm) => {
    const errors: unknown[] = [];
    const pool = open({ parallelism: 1, onError: (error) => errors.push(error) });
    const log = shared(8);
    expect(await pool.invoke(tasks.joinAsyncAndLeave(log, isInStorm))).toEqual([false, false, false]);
    await expect.poll(() => errors.length).toBe(3);
    expect(logged(log).sort()).toEqual([1, 2, 3]);
    expect(pool.stats().threadRestarts).toBe(0);
  });

  test('undefined is refused at the fork', async () => {
    expect(await open({ parallelism: 1 }).invoke(tasks.forkUndefined())).toBe(20);
  });

  test('a lone fork of another function is offered to an idle thread', async () => {
    const pool = open();
    await pool.invoke(tasks.pollFork());
    await pool.awaitQuiescence();
    const flags = shared();
    await pool.invoke(tasks.forkAfterStorm(flags));
    expect(flags[0]).toBe(2);
  });

  test('so it is when the other thread becomes idle only afterwards', async () => {
    const pool = open();
    for (let round = 0; round < 20; round++) {
      const [held, flags] = [shared(), shared()];
      const other = pool.invoke(tasks.meet(held, 0, 2));
      await arrival(held);
      const forking = pool.invoke(tasks.forkAfterStorm(flags));
      await arrival(flags);
      raise(held);
      await Promise.all([other, forking]);
      await pool.awaitQuiescence();
      expect(flags[0]).toBe(2);
    }
  });

  test('a task that waits for a latch offers its forks first', async () => {
    const latch = new CountDownLatch(1);
    await open().invoke(tasks.waitAfterStorm(latch));
    expect(latch.getCount()).toBe(0);
  });

  test('a fork that is polled is offered', async () => {
    expect(await open().invoke(tasks.pollFork())).toBe(2);
  });
});

describe('no fork or result is lost', () => {
  test.each([1, 2])('when the stack overflows inside a join, with parallelism %i', async (parallelism) => {
    const pool = open({ parallelism });
    for (let round = 0; round < 3; round++) expect(await pool.invoke(tasks.joinAtStackEnd(shared(20)))).toEqual([]);
    await pool.awaitQuiescence();
    expect(pool.stats().threadRestarts).toBe(0);
  });

  test.each([1, 2])('when the promise of a join is ignored, with parallelism %i', async (parallelism) => {
    const errors: string[] = [];
    const pool = open({ parallelism, onError: (error) => errors.push((error as Error).message) });
    await pool.invoke(tasks.joinRejections(parallelism > 1 ? shared() : undefined));
    await expect.poll(() => errors.length).toBeGreaterThan(1);
    await pool.close();
    expect(errors.sort()).toEqual(['ignored', 'joined late']);
  });

  test('when the codec meets a new kind of value at the end of the stack', async () => {
    const pool = open({ parallelism: 1, copyArguments: true });
    expect(await pool.invoke(tasks.forkAtStackEnd())).toEqual([100, 100, 100]);
  });

  test('when a task makes hundreds of shared buffers', async () => {
    expect(await open().invoke(tasks.shareManyBetweenJoins(shared()))).toBe(1000);
  });

  test('when several thieves hand back native objects at once', async () => {
    const pool = open({ parallelism: 4, maxSpareThreads: 0 });
    expect(await pool.invoke(tasks.forkKeys(shared(), 3, 100))).toBe(300);
  });
});

describe('a task that has stopped', () => {
  test.each(['forkThenFail', 'forkThenReject'])('%s starts no more forks', async (style) => {
    const pool = open({ parallelism: 1 });
    const log = shared(8);
    await expect(pool.invoke(tasks[style](log))).rejects.toThrow('failed');
    await pool.awaitQuiescence();
    expect(logged(log)).toEqual([]);
  });

  test.each(['awaitUnforked', 'pollFork'])('%s does not wait for ever', async (style) => {
    const pool = open({ parallelism: 1 });
    const flags = shared();
    const future = pool.submit(tasks[style](flags));
    await arrival(flags);
    future.cancel(false);
    raise(flags);
    expect(await pool.awaitQuiescence()).toBe(true);
  });

  test('cannot fork into the next task', async () => {
    const pool = open({ parallelism: 1 });
    await pool.invoke(tasks.leaveStray());
    expect(await pool.invoke(tasks.releaseStray())).toContain('after its task had ended');
  });

  test('leaves no async context to the next task', async () => {
    const pool = open({ parallelism: 1 });
    await pool.invoke(tasks.forkInStore());
    expect(await pool.invoke(tasks.readStore())).toBeUndefined();
  });
});

test.each(['fork-join-typed.ts', 'fork-join-common.cjs'])('%s can fork its own exports', async (name) => {
  const pool = open({ parallelism: 1 });
  expect(await pool.invoke(taskModule(fixture(name)).fib(15))).toBe(610);
  expect(pool.stats().forks).toBe(986);
});
