import { inspect } from 'node:util';
import { AbandonedLockError, CountDownLatch, IllegalMonitorStateError, Mutex } from 'forkline/sync';
import { expect, test } from 'vitest';
import { failureOf, poolForTest, range, sharedWords } from '../../support/pool.js';
import { holdUntilKilled, meetings, waitsOf } from './support.js';

function guarded() {
  const mutex = new Mutex({ name: 'box' });
  const condition = mutex.newCondition({ name: 'full' });
  return {
    mutex,
    condition,
    wait: (options?) => mutex.withLock(() => condition.wait(options)),
    signal: () => mutex.withLock(() => condition.signal()),
    untilWaiting: (count) => expect.poll(() => inspect(condition)).toContain(`waiting: ${count} `),
  };
}

test('no signal is lost between producers and consumers', async () => {
  const [pool, mutex] = [poolForTest({ threads: 3 }), new Mutex()];
  const shared = { mutex, isEmpty: mutex.newCondition(), isFull: mutex.newCondition(), box: sharedWords(1) };
  const work = [meetings.produce(shared, 200), meetings.produce(shared, 200), meetings.consume(shared, 400)];
  expect(await Promise.all(work.map((task) => pool.submit(task)))).toEqual([undefined, undefined, 200 * 201]);
});

test('signal wakes the longest waiter alone, signalAll the rest, and neither is kept for later', async () => {
  const { mutex, condition, wait, signal, untilWaiting } = guarded();
  await signal();
  expect(await wait(5)).toBe(false);
  const woken: number[] = [];
  const waits = range(3).map((index) => wait().then(() => woken.push(index)));
  await untilWaiting(3);
  await signal();
  await waits[0];
  expect([woken, inspect(condition)]).toEqual([[0], "Condition { name: 'full', waiting: 2 }"]);
  await mutex.withLock(() => condition.signalAll());
  await Promise.all(waits);
  expect([woken, mutex.isLocked()]).toEqual([[0, 1, 2], false]);
});

test('a wait that is aborted takes the mutex back first, and passes on a signal that it had got', async () => {
  const { mutex, condition, wait, untilWaiting } = guarded();
  const controller = new AbortController();
  const first = mutex.withLock(() => condition.wait({ signal: controller.signal }).catch(() => mutex.isLocked()));
  const second = wait();
  await untilWaiting(2);
  await mutex.withLock(() => {
    condition.signal();
    controller.abort();
  });
  expect([await first, await second]).toEqual([true, true]);
});

test.each(['waitOn', 'blockOn'])('an interrupt ends %s, and leaves the mutex free', async (name) => {
  const { mutex, condition } = guarded();
  const pool = poolForTest({ interruptGraceMs: Infinity });
  pool.submit(meetings[name](mutex, condition));
  await expect.poll(() => waitsOf(pool)).toEqual(['Condition "full" of Mutex "box"']);
  pool.shutdownNow();
  await pool.awaitTermination();
  expect([mutex.tryLock(), inspect(condition)]).toEqual([true, "Condition { name: 'full', waiting: 0 }"]);
});

test('a signal to a waiter that dies goes to the next', async () => {
  const { mutex, condition, wait, signal, untilWaiting } = guarded();
  const frozen = new CountDownLatch(1);
  const doomed = poolForTest({ interruptGraceMs: 0 }).submit(meetings.waitAndFreeze(condition, mutex, frozen));
  await frozen.wait();
  const next = wait();
  await untilWaiting(2);
  await signal();
  await untilWaiting(1);
  doomed.cancel(true);
  expect(await next).toBe(true);
});

test('a waiter that finds the mutex abandoned is told, with the mutex held', async () => {
  const { mutex, condition } = guarded();
  const controller = new AbortController();
  const told = mutex.withLock(async () => [
    await failureOf(condition.wait({ signal: controller.signal })),
    mutex.isLocked(),
  ]);
  const kill = await holdUntilKilled(mutex, 'withLockSync');
  controller.abort();
  kill();
  expect([await told, mutex.tryLock()]).toEqual([[expect.any(AbandonedLockError), true], true]);
});

test('only a holder may wait or signal, and a wait that was not awaited takes nothing', async () => {
  const { mutex, condition, signal } = guarded();
  expect(() => condition.signal()).toThrow(IllegalMonitorStateError);
  await expect(condition.wait()).rejects.toThrow('does not hold the mutex');
  let forgotten: Promise<boolean> | undefined;
  await mutex.withLock(() => {
    forgotten = condition.wait();
  });
  await signal();
  expect([await forgotten, mutex.isLocked()]).toEqual([true, false]);
});
