import { CancellationError, ForkJoinPool, RejectedExecutionError, TimeoutError, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { failureOf, Gate, Log, occupy, poolForTest, range, stoppedAfterTest, tasks } from '../../support/pool.js';

test.each([
  ['thread pool', () => poolForTest({ threads: 2 })],
  ['fork/join pool', () => stoppedAfterTest(new ForkJoinPool({ parallelism: 2 }))],
])('it runs once on each live thread of a %s, and on no later one', async (_, open) => {
  const pool = open();
  expect(await pool.broadcast(tasks.prepare('too early'))).toEqual([]);
  pool.prestart();
  expect(await pool.broadcast(tasks.whatWasPrepared())).toEqual([undefined, undefined]);
  const ids = await pool.broadcast(tasks.thread());
  expect(new Set(ids).size).toBe(2);
  const large = 'x'.repeat(3_000_000);
  expect((await pool.broadcast(tasks.echo(large))).map((text) => text === large)).toEqual([true, true]);
  await expect(pool.broadcast(tasks.failOnThread(ids[1]))).rejects.toThrow('not here');
  await expect(pool.broadcast(tasks.nap(60_000), { timeoutMs: 1 })).rejects.toThrow(TimeoutError);
  expect(() => pool.broadcast(tasks.thread(), { key: 1 })).toThrow('"key" is not an option of broadcast');
});

test('a busy thread runs broadcasts in order before its next task, however full the queue and the ring', async () => {
  const pool = poolForTest({ queueCapacity: 1500 });
  const { gate } = await occupy(pool);
  const log = new Log(1600);
  const queued = range(1500).map((entry) => pool.submit(log.task(100 + entry)));
  const broadcasts = range(100).map((entry) => pool.broadcast(log.task(entry)));
  expect(pool.queuedFutures()).toHaveLength(1500);
  gate.open();
  await Promise.all([...queued, ...broadcasts]);
  expect(log.entries).toEqual(range(1600));
});

test('broadcasts that wait for a stuck thread do not keep the other threads from the queue', async () => {
  const pool = poolForTest({ threads: 2 });
  const { gate } = await occupy(pool);
  pool.prestart();
  const broadcasts = range(1100).map((entry) => pool.broadcast(tasks.echo(entry)));
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  gate.open();
  expect(await Promise.all(broadcasts)).toEqual(range(1100).map((entry) => [entry, entry]));
});

test('it runs in a pause, and one that is cancelled or refused harms no other task', async () => {
  const pool = poolForTest({ interruptGraceMs: 0 });
  const { gate, held } = await occupy(pool);
  const log = new Log();
  pool.pause();
  const [cancelled, wanted] = [pool.broadcast(log.task(1)), pool.broadcast(log.task(2))];
  cancelled.cancel(true);
  await expect(pool.broadcast(log.task(3), { signal: AbortSignal.abort() })).rejects.toThrow(CancellationError);
  gate.open();
  expect(await wanted).toEqual([2]);
  await held[0];
  const last = pool.broadcast(log.task(4));
  await pool.close();
  expect([await last, log.entries, pool.stats().threadRestarts]).toEqual([[4], [2, 4], 0]);
  await expect(pool.broadcast(log.task(5))).rejects.toThrow(RejectedExecutionError);
});

test('a thread that dies before its turn is left out, one that dies in it fails it, and shutdownNow cancels it', async () => {
  const pool = poolForTest({ threads: 2, interruptGraceMs: 0 });
  const { held } = await occupy(pool);
  pool.prestart();
  const survivors = pool.broadcast(tasks.add(1, 2));
  held[0].cancel(true);
  expect(await survivors).toEqual([3]);
  await expect(pool.broadcast(tasks.exit(1))).rejects.toThrow(WorkerLostError);
  const stopped = pool.broadcast(tasks.hold(new Gate().words));
  expect(pool.shutdownNow()).toEqual([]);
  expect(await failureOf(stopped)).toBeInstanceOf(CancellationError);
});

test('one that is made while the tasks of a dead thread are being failed leaves that thread out', async () => {
  let broadcast: PromiseLike<unknown[]> | undefined;
  const pool = poolForTest({
    afterExecute: () => {
      broadcast ??= pool.broadcast(tasks.thread());
    },
  });
  await expect(pool.submit(tasks.exit(1))).rejects.toThrow(WorkerLostError);
  expect(await broadcast).toEqual([]);
});

test('one that a retiring thread will never run does not lift the time limit of its teardown', async () => {
  const options = { threads: 2, teardown: tasks.nap(60_000), teardownTimeoutMs: 1, onError() {} };
  const pool = poolForTest(options);
  const { gate } = await occupy(pool, 2);
  const broadcast = pool.broadcast(tasks.echo('ran'));
  pool.configure({ coreThreads: 1, maxThreads: 1 });
  gate.open();
  expect(await broadcast).toEqual(['ran']);
});

test('a flow of broadcasts takes turns with the queue, and no task overtakes an earlier broadcast', async () => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  const log = new Log();
  const gates = [new Gate(), new Gate()];
  const futures: unknown[] = [pool.submit(log.task(1)), pool.broadcast(tasks.hold(gates[0].words))];
  gate.open();
  await gates[0].reachedBy(1);
  futures.push(pool.broadcast(tasks.hold(gates[1].words)));
  gates[0].open();
  await gates[1].reachedBy(1);
  expect(log.entries).toEqual([1]);
  futures.push(pool.broadcast(log.task(2)), pool.submit(log.task(3)));
  gates[1].open();
  await Promise.all(futures);
  expect(log.entries).toEqual([1, 2, 3]);
});

test('a thread that a broadcast has filled still takes a waiting task before it is recycled', async () => {
  const pool = poolForTest({ recycleHeapMb: 24 });
  pool.prestart();
  const [filled, task] = [pool.broadcast(tasks.allocate('buffers', 24, true)), pool.submit(tasks.thread())];
  expect(await filled).toEqual([await task]);
  expect(await pool.submit(tasks.thread())).not.toBe(await task);
});
