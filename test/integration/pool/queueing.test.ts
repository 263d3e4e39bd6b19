import { expect, test } from 'vitest';
import { blockOneIdleThread, Gate, Log, occupy, poolForTest, range, sharedWords, tasks } from '../../support/pool.js';

test('a queue far deeper than the ring runs strictly in order, while more keeps coming', async () => {
  const pool = poolForTest();
  const log = new Log(12_000);
  const futures = range(6000).map((entry) => pool.submit(log.task(entry)));
  for (let entry = 6000; entry < 12_000; entry++) {
    await futures[entry - 6000];
    futures.push(pool.submit(log.task(entry)));
  }
  await futures.at(-1);
  expect(log.entries).toEqual(range(12_000));
});

test.each([20, 3000])('of %i tasks, higher priorities run first and equal ones in order', async (count) => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  const log = new Log(count);
  const priorityOf = (entry: number) => (entry < count / 2 ? 0 : [0, 5, -1, 0.5, 5][entry % 5]);
  for (const entry of range(count)) pool.submit(log.task(entry), { priority: priorityOf(entry) });
  gate.open();
  await pool.close();
  expect(log.entries).toEqual(range(count).sort((a, b) => priorityOf(b) - priorityOf(a)));
});

test('tasks that are overtaken keep their arguments, whatever the size', async () => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  const values = [1, 300, 5000, 1_500_000, 3_000_000].map((length, index) => String(index).repeat(length));
  const futures = [0, 1, 2].flatMap((priority) => values.map((value) => pool.submit(tasks.echo(value), { priority })));
  gate.open();
  expect((await Promise.all(futures)).map((value) => values.indexOf(value))).toEqual(range(15).map((n) => n % 5));
});

test('tasks of one key run one at a time and in order, whatever their priority', async () => {
  const pool = poolForTest({ threads: 3, tasksPerThread: 2 });
  const lanes = ['a', 'b', 1, '1'].map((key) => ({ key, inside: sharedWords(1), log: new Log(100) }));
  const futures = range(100).flatMap((entry) =>
    lanes.map(({ key, inside, log }) =>
      pool.submit(tasks.exclusive(inside, log.words, entry), { key, priority: entry }),
    ),
  );
  expect(new Set(await Promise.all(futures))).toEqual(new Set([1]));
  for (const { log } of lanes) expect(log.entries).toEqual(range(100));
});

test('a key waits for a cancelled task that is still running, and holds up no other key', async () => {
  const pool = poolForTest({ threads: 2 });
  const [gate, log] = [new Gate(), new Log()];
  const first = pool.submit(tasks.hold(gate.words), { key: 'a' });
  const [second, third] = [2, 3].map((entry) => pool.submit(log.task(entry), { key: 'a' }));
  await gate.reachedBy(1);
  first.cancel();
  second.cancel();
  await pool.submit(log.task(4), { key: 'b' });
  expect(third.state).toBe('queued');
  gate.open();
  await third;
  expect(log.entries).toEqual([4, 3]);
});

test('a key goes on after a failure, and after its first task is cancelled in the queue', async () => {
  const pool = poolForTest();
  pool.pause();
  const [first, , last] = [tasks.add(1, 1), tasks.fail('no'), tasks.add(1, 2)].map((task) =>
    pool.submit(task, { key: 0 }),
  );
  first.cancel();
  pool.resume();
  expect(await last).toBe(3);
});

test('a task never waits behind a long one while a thread is free', async () => {
  const pool = poolForTest({ threads: 2 });
  await occupy(pool);
  expect(await Promise.all(range(50).map((n) => pool.submit(tasks.add(n, 0))))).toEqual(range(50));
});

test('a task does not wait for a thread that is blocked by what an earlier task left', async () => {
  const pool = poolForTest({ threads: 2 });
  await blockOneIdleThread(pool);
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
});

test('pause lets running tasks end and starts no more, and resume keeps the order', async () => {
  const pool = poolForTest();
  const { gate, held } = await occupy(pool);
  const log = new Log();
  pool.submit(log.task(1));
  pool.pause();
  const last = pool.submit(log.task(2));
  pool.submit(log.task(0), { priority: 1 });
  gate.open();
  await held[0];
  await expect(last.get(30)).rejects.toThrow('still queued');
  expect(log.entries).toEqual([]);
  pool.resume();
  await last;
  expect(log.entries).toEqual([0, 1, 2]);
});

test('remove cancels only a task of this pool that has not started', async () => {
  const [pool, other] = [poolForTest(), poolForTest()];
  const { gate, held } = await occupy(pool);
  const log = new Log();
  const queued = pool.submit(log.task(1));
  expect([other.remove(queued), pool.remove(held[0])]).toEqual([false, false]);
  expect([pool.remove(queued), pool.remove(queued), queued.state]).toEqual([true, false, 'cancelled']);
  gate.open();
  await pool.close();
  expect([held[0].state, log.entries]).toEqual(['succeeded', []]);
});

test('stats count a task that has ended by its outcome, though the event loop has had no turn', async () => {
  const pool = poolForTest();
  const log = new Log(100);
  const futures = range(100).map((entry) => pool.submit(log.task(entry)));
  while (log.entries.length < 100);
  const { queued, running, succeeded } = pool.stats();
  expect([queued, running + succeeded]).toEqual([0, 100]);
  expect(running).toBeLessThanOrEqual(1);
  await Promise.all(futures);
  expect(pool.stats()).toMatchObject({ running: 0, queued: 0, succeeded: 100 });
});

test('queuedFutures lists the waiting futures in the order in which they then start', async () => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  const log = new Log(1200);
  const futures = range(1200).map((entry) =>
    pool.submit(log.task(entry), { priority: entry % 3, key: entry % 5 ? undefined : entry % 4 }),
  );
  futures[5].cancel();
  const listed = pool.queuedFutures().map((future) => futures.indexOf(future));
  gate.open();
  await Promise.allSettled(futures);
  expect(log.entries.toSorted()).toEqual(listed.toSorted());
  // When a key's next task gets its turn depends on when the main thread reads the last one's result.
  const unkeyed = (entries: number[]) => entries.filter((entry) => entry % 5);
  const ofKey = (entries: number[]) => entries.filter((entry) => entry % 20 === 0);
  expect([unkeyed(listed), ofKey(listed)]).toEqual([unkeyed(log.entries), ofKey(log.entries)]);
  expect(pool.queuedFutures()).toEqual([]);
});

test('submit finds the room that ended tasks have left, beyond what the callers of put need', async () => {
  const pool = poolForTest({ queueCapacity: 4 });
  const { gate } = await occupy(pool);
  const log = new Log();
  for (const entry of range(4)) pool.submit(log.task(entry));
  const waiting = pool.put(tasks.echo('put'));
  gate.open();
  while (log.entries.length < 4);
  const submitted = pool.submit(tasks.echo('submit'));
  expect([await (await waiting).future, await submitted]).toEqual(['put', 'submit']);
});
