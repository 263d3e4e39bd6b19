import { inspect } from 'node:util';
import { TimeoutError, WorkerLostError } from 'forkline';
import { BrokenBarrierError, CountDownLatch, CyclicBarrier } from 'forkline/sync';
import { expect, test } from 'vitest';
import { failureOf, poolForTest, range, sharedWords } from '../../support/pool.js';
import { meetings, tasks, waitsOf } from './support.js';

const untilWaiting = (barrier, count) => expect.poll(() => barrier.getNumberWaiting()).toBe(count);

test('parties go in step, and the action runs between their arriving and their leaving', async () => {
  const [pool, barrier, cells] = [poolForTest({ threads: 2, tasksPerThread: 1 }), new CyclicBarrier(3), sharedWords(4)];
  const { rounds } = await import('../../fixtures/sync/meetings.mjs');
  const seen = await Promise.all([
    pool.submit(meetings.rounds(barrier, cells, 1, 100, true)),
    pool.submit(meetings.rounds(barrier, cells, 2, 100, false)),
    rounds(barrier, cells, 3, 100, false),
  ]);
  for (const round of range(100)) {
    expect(seen.map((party) => party[round]).sort()).toEqual(range(3).map((index) => [index, 3 * (round + 1)]));
  }
  await pool.close();
  expect(inspect(barrier)).toBe('CyclicBarrier { parties: 3, waiting: 0, broken: false }');
});

test('more callers than parties pass in rounds, and a later break does not touch an earlier round', async () => {
  const barrier = new CyclicBarrier(2);
  const waits = range(5).map(() => barrier.wait().catch((error) => error.message));
  barrier.reset();
  expect(await Promise.all(waits)).toEqual([1, 0, 1, 0, 'CyclicBarrier broke, because it was reset.']);
  expect(barrier.isBroken()).toBe(false);
});

test.each([
  ['a timeout', (barrier) => barrier.wait(-1), TimeoutError, 'gave up at its timeout'],
  ['a signal', (barrier) => barrier.wait({ signal: AbortSignal.abort() }), DOMException, 'interrupted or aborted'],
  [
    'an action that throws',
    (barrier) => barrier.wait().catch(() => {}) && barrier.wait({ action: () => BigInt(0.5) }),
    RangeError,
    'action threw',
  ],
])('%s breaks it for all, until a reset', async (_, giveUp, ownError, cause) => {
  const barrier = new CyclicBarrier(3);
  const waiting = failureOf(barrier.wait());
  await expect(giveUp(barrier)).rejects.toThrow(ownError);
  expect(await waiting).toBeInstanceOf(BrokenBarrierError);
  expect(() => barrier.waitSync()).toThrow(cause);
  barrier.reset();
  expect(await Promise.all(range(3).map(() => barrier.wait()))).toEqual([2, 1, 0]);
});

test('a party that is interrupted, or dies waiting or between rounds, breaks it', async () => {
  const pool = poolForTest({ interruptGraceMs: 200 });
  const barrier = new CyclicBarrier(3, { name: 'step' });
  for (const [task, cause] of [
    [tasks.call(barrier, 'waitSync'), /interrupted|died/],
    [meetings.waitAndFreeze(barrier), /thread died/],
  ] as const) {
    const [party, other] = [pool.submit(task), failureOf(barrier.wait())];
    await untilWaiting(barrier, 2);
    if (task.name.endsWith('call')) await expect.poll(() => waitsOf(pool)).toEqual(['CyclicBarrier "step"']);
    party.cancel(true);
    expect((await other).message).toMatch(cause);
    barrier.reset();
  }
  const pair = new CyclicBarrier(2);
  const lost = failureOf(pool.submit(meetings.passThenExit(pair)));
  await pair.wait();
  await expect(pair.wait()).rejects.toThrow("a party's thread died");
  expect(await lost).toBeInstanceOf(WorkerLostError);
});

test('a party that fails breaks it, but not one that returns, or that fails after a reset', async () => {
  const pool = poolForTest();
  const barrier = new CyclicBarrier(2);
  const round = async (fails, between = async () => {}) => {
    const go = new CountDownLatch(1);
    const party = pool.submit(meetings.passThenEnd(barrier, go, fails)).catch(() => {});
    await barrier.wait();
    await between();
    go.countDown();
    await party;
    return barrier.isBroken();
  };
  expect(await round(false)).toBe(false);
  expect(await round(true, () => barrier.wait(0).catch(() => barrier.reset()))).toBe(false);
  let waiting: Promise<Error> | undefined;
  const waitMeanwhile = async () => {
    waiting = failureOf(barrier.wait());
  };
  expect(await round(true, waitMeanwhile)).toBe(true);
  expect((await waiting)?.message).toContain("a party's task failed");
  await expect(barrier.wait()).rejects.toThrow(BrokenBarrierError);
});

test('bad input is named, and breaks nothing', async () => {
  expect(() => new CyclicBarrier(0)).toThrow('parties must be');
  expect(() => new CyclicBarrier(2, (() => {}) as never)).toThrow('wait({ action })');
  const barrier = new CyclicBarrier(1);
  await expect(barrier.wait({ timeout: 1 } as never)).rejects.toThrow('"timeout" is not an option');
  expect(barrier.isBroken()).toBe(false);
  expect(() => barrier.waitSync({ action: () => barrier.waitSync() })).toThrow('must not wait on it');
});
