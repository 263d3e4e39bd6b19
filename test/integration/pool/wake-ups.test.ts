// The engine's tick wakes a thread for any unclaimed task, which would hide a lost wake-up. Here it never fires.
import { expect, test, vi } from 'vitest';
import { ThreadPoolExecutor } from '../../../packages/core/src/pools/thread-pool-executor.js';
import { Notifier } from '../../../packages/core/src/transport/notifier.js';
import { ARENA_BYTES } from '../../../packages/core/src/transport/slot-layout.js';
import { blockOneIdleThread, Gate, Log, occupy, range, stoppedAfterTest, tasks } from '../../support/pool.js';
import { volume } from '../../support/volume.js';

const intervals = vi.hoisted(() => ({ silenced: 0 }));

vi.mock('node:timers', async (original) => {
  const timers = await original<typeof import('node:timers')>();
  const setInterval = (_: unknown, ms: number) => {
    intervals.silenced++;
    return timers.setInterval(() => {}, ms);
  };
  return { ...timers, setInterval };
});

const poolOf = (options) => stoppedAfterTest(new ThreadPoolExecutor(options));

function pause(ms: number) {
  for (const until = performance.now() + ms; performance.now() < until; );
}

test.each([
  { threads: 1, spinMs: 0 },
  { threads: 3, spinMs: 0.02 },
  { threads: 2, spinMs: 0.02, tasksPerThread: 2 },
  { threads: 2, spinMs: 0.02, beforeExecute() {} },
])('a task that arrives just as a thread or the poller falls asleep is seen: %j', async (options) => {
  const pool = poolOf(options);
  const before = intervals.silenced;
  for (const n of range(volume(400, 1500))) {
    pause((n % 50) / 1000);
    expect(await pool.submit(tasks.add(n, 0)).get(20_000)).toBe(n);
  }
  expect(intervals.silenced).toBeGreaterThan(before);
});

test.each([0, 0.05])('a burst wakes as many threads as it has tasks (spinMs %d)', async (spinMs) => {
  const pool = poolOf({ threads: 4, spinMs });
  for (const n of range(volume(80, 300))) {
    const gate = new Gate();
    pause((n % 80) / 1000);
    const held = range(3).map(() => pool.submit(tasks.hold(gate.words)));
    expect(await pool.submit(tasks.add(n, 0)).get(20_000)).toBe(n);
    gate.open();
    await Promise.all(held);
  }
});

test.each([0.05, 5])('a thread that waits for a transfer passes on the wake-up (spinMs %d)', async (spinMs) => {
  const pool = poolOf({ threads: 2, spinMs });
  for (const n of range(volume(80, 300))) {
    const [gate, moved] = [new Gate(), new ArrayBuffer(8)];
    const held = pool.submit(tasks.hold(gate.words, moved), { transfer: [moved] });
    pause((n % 80) / 1000);
    expect(await pool.submit(tasks.add(n, 0)).get(20_000)).toBe(n);
    gate.open();
    await held;
  }
});

test('a run of transfers feeds the thread before it gives way, and settles nothing meanwhile', async () => {
  const pool = poolOf({ threads: 1 });
  const log = new Log(256);
  await pool.submit(log.task(0));
  const futures = [];
  while (log.entries.length < 4 && futures.length < 200) {
    const moved = new ArrayBuffer(8);
    futures.push(pool.submit(tasks.record(log.words, futures.length + 1, moved), { transfer: [moved] }));
    pause(futures.length);
  }
  expect(log.entries.slice(0, 4)).toEqual([0, 1, 2, 3]);
  expect(futures.filter((future) => future.isDone())).toEqual([]);
  expect(await Promise.all(futures)).toEqual(futures.map((_, index) => index + 1));
});

test('a flood of tiny tasks is finished while the main thread is blocked', async () => {
  const pool = poolOf({ threads: 3 });
  for (const _ of range(volume(5, 20))) {
    const gate = new Gate();
    const futures = range(500).map((n) => pool.submit(tasks.add(n, 0)));
    const held = range(3).map(() => pool.submit(tasks.hold(gate.words)));
    for (const until = performance.now() + 20_000; gate.arrivals < 3 && performance.now() < until; );
    expect(gate.arrivals).toBe(3);
    gate.open();
    expect(await Promise.all(futures)).toEqual(range(500));
    await Promise.all(held);
  }
});

test('the last results of a crowd of slow async tasks are seen', async () => {
  const pool = poolOf({ threads: 2, tasksPerThread: 200 });
  for (const _ of range(5)) {
    const futures = range(400).map((n) => pool.submit(tasks.nap(10 + (n % 10))));
    await Promise.all(futures.map((future) => future.get(20_000)));
  }
  expect(pool.stats()).toMatchObject({ succeeded: 2000 });
});

test('tasks that are resumed together do not all wait for a thread that only looks idle', async () => {
  const pool = poolOf({ threads: 2, spinMs: 0 });
  await blockOneIdleThread(pool);
  pool.pause();
  const futures = range(2).map((n) => pool.submit(tasks.add(n, 0)));
  pool.resume();
  expect(await Promise.all(futures.map((future) => future.get(20_000)))).toEqual([0, 1]);
});

test('a ring full of cancelled tasks does not strand those behind it', async () => {
  const pool = poolOf({ threads: 1 });
  const { gate } = await occupy(pool);
  const futures = range(3000).map((n) => pool.submit(tasks.add(n, 0)));
  for (const future of futures.slice(1, -1)) future.cancel();
  gate.open();
  expect(await futures[2999].get(20_000)).toBe(2999);
});

test('a task is seen if the ring empties just after it has found no room there', async () => {
  const pool = poolOf({ threads: 1, tasksPerThread: 2 });
  const [blocked, held] = [new Gate(), new Gate()];
  await pool.submit(tasks.blockAfterReturning(blocked.words));
  await blocked.reachedBy(1);
  pool.submit(tasks.holdAsync(held.words));
  for (const n of range(1023)) pool.submit(tasks.add(n, 0)).cancel();
  await new Promise(setImmediate);
  const flagging = vi.spyOn(Notifier.prototype, 'setBacklog').mockImplementationOnce(function (hasBacklog) {
    blocked.open();
    for (const until = performance.now() + 20_000; held.arrivals === 0 && performance.now() < until; );
    pause(20);
    this.setBacklog(hasBacklog);
  });
  const last = pool.submit(tasks.add(1, 2));
  expect(flagging).toHaveBeenCalledWith(true);
  flagging.mockRestore();
  expect(await last.get(20_000)).toBe(3);
});

test('a task that finds no room for its arguments does not wait while a thread is free', async () => {
  const ballast = 'x'.repeat(2_000_000);
  const fillers = Math.floor(ARENA_BYTES / ballast.length);
  const pool = poolOf({ threads: fillers + 2, spinMs: 0 });
  const warm = await occupy(pool, fillers + 2);
  warm.gate.open();
  await Promise.all(warm.held);
  const full = new Gate();
  for (const _ of range(fillers)) pool.submit(tasks.hold(full.words, ballast));
  await full.reachedBy(fillers);
  // Resuming offers both tasks in one go, so the first is still unclaimed when the second is turned away.
  for (const _ of range(40)) {
    const gate = new Gate();
    pool.pause();
    const held = [pool.submit(tasks.hold(gate.words)), pool.submit(tasks.hold(gate.words, ballast))];
    await new Promise(setImmediate);
    pool.resume();
    await gate.reachedBy(2);
    gate.open();
    await Promise.all(held);
  }
});

test('a thread that dies or retires passes on the wake-up that it owed', async () => {
  const pool = poolOf({ threads: 3 });
  for (const n of range(volume(4, 8))) {
    pool.configure({ coreThreads: 3, maxThreads: 3 });
    pool.prestart();
    const futures = [tasks.exit(1), tasks.add(n, 0)].map((task) => pool.submit(task));
    pool.configure({ coreThreads: 2, maxThreads: 2 });
    expect(await futures[1].get(20_000)).toBe(n);
  }
});
