import { setTimeout as delay } from 'node:timers/promises';
import { CancellationError, SerializationError, TimeoutError, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { poolForTest, range, sharedWords, tasks } from '../../support/pool.js';
import { runScript } from '../../support/script.js';

async function readInto(read: unknown[], items: AsyncIterable<unknown>) {
  for await (const item of items) read.push(item);
  return read;
}

test('a stream gives what a generator, an async generator or an array holds', async () => {
  const pool = poolForTest();
  expect(await readInto([], pool.stream(tasks.count(2000)))).toEqual(range(2000));
  expect(await readInto([], pool.stream(tasks.yieldThen([undefined, { a: 1 }])))).toEqual([undefined, { a: 1 }]);
  expect(await readInto([], pool.stream(tasks.echo([1, 2])))).toEqual([1, 2]);
  expect(await readInto([], pool.stream(tasks.count(0)))).toEqual([]);
  expect(pool.stats()).toMatchObject({ submitted: 4, succeeded: 4 });
});

test('the generator waits while its reader is behind, and leaving the loop ends it', async () => {
  const pool = poolForTest({ interruptGraceMs: 30_000 });
  const progress = sharedWords(2);
  for await (const item of pool.stream(tasks.count(Infinity, progress))) {
    if (item < 4) continue;
    await expect.poll(() => progress[0]).toBe(5 + 16);
    await delay(20);
    break;
  }
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  expect([...progress]).toEqual([5 + 16, 1]);
  expect(pool.stats()).toMatchObject({ cancelled: 1, threadRestarts: 0 });
});

test.each([
  ['throw', RangeError],
  ['exit', WorkerLostError],
  ['function', SerializationError],
])('the items before a failure (%s) are read first', async (ending, errorClass) => {
  const pool = poolForTest();
  const stream = pool.stream(tasks.yieldThen([1, 2, 3], ending));
  await expect.poll(() => pool.stats().failed).toBe(1);
  const read: unknown[] = [];
  await expect(readInto(read, stream)).rejects.toThrow(errorClass);
  expect(read).toEqual([1, 2, 3]);
  expect(await stream.next()).toEqual({ done: true, value: undefined });
});

test('a timeout or a signal ends a read that is waiting', async () => {
  const pool = poolForTest();
  await expect(pool.stream(tasks.yieldThen([], 'hang'), { timeoutMs: 10 }).next()).rejects.toThrow(TimeoutError);
  const controller = new AbortController();
  const next = pool.stream(tasks.yieldThen([], 'hang'), { signal: controller.signal }).next();
  controller.abort();
  await expect(next).rejects.toThrow(CancellationError);
});

test('reads that are asked for at once are answered in order', async () => {
  const stream = poolForTest().stream(tasks.count(40));
  const results = await Promise.all(range(42).map(() => stream.next()));
  expect(results.map((result) => result.value)).toEqual([...range(40), undefined, undefined]);
});

test('items can be transferred', async () => {
  const read = await readInto([], poolForTest().stream(tasks.movedChunks(2)));
  expect(read).toEqual([new Uint8Array(8), 0, new Uint8Array(8).fill(1), 0]);
});

test('a task that returns nothing iterable is refused', async () => {
  await expect(poolForTest().stream(tasks.add(1, 2)).next()).rejects.toThrow('stream() needs a generator');
});

test('a generator given to submit fails with the way out', async () => {
  await expect(poolForTest().submit(tasks.count(3))).rejects.toThrow(/result is a generator.*stream\(\)/);
});

test('a stream is cancelled once nobody can read it, and not while a read waits', async () => {
  const [pool, progress] = [poolForTest(), sharedWords(2)];
  const first = pool.stream(tasks.count(Infinity, progress)).next();
  globalThis.gc?.();
  expect(await first).toEqual({ done: false, value: 0 });
  await expect.poll(() => globalThis.gc?.() ?? progress[1], { interval: 50 }).toBe(1);
  expect(pool.stats()).toMatchObject({ cancelled: 1 });
});

test('a stream that its reader has left is collected', async () => {
  const pool = poolForTest();
  const leave = async (stream) => {
    for await (const _ of stream) break;
    return new WeakRef(stream);
  };
  const left = await leave(pool.stream(tasks.count(Infinity)));
  await expect.poll(() => globalThis.gc?.() ?? left.deref() === undefined, { interval: 50 }).toBe(true);
});

test('a stream that is kept but not read holds up neither the tasks behind it, nor a close, nor the exit', async () => {
  const ran = await runScript(`
    import { setTimeout as delay } from 'node:timers/promises';
    import { taskModule, ThreadPoolExecutor } from 'forkline';
    const tasks = taskModule(${JSON.stringify(fixture('pool/tasks.mjs'))});
    const pool = new ThreadPoolExecutor({ threads: 1 });
    const kept = (globalThis.kept = []);
    const open = (pool, options) => kept[kept.push(pool.stream(tasks.count(Infinity), options)) - 1];
    const paused = open(pool);
    await delay(120);
    for (let item = 0; item < 40; item++) await paused.next();
    console.log((await paused.next()).value, await pool.submit(tasks.add(1, 2)));
    await open(pool).next();
    await pool.close();
    await open(new ThreadPoolExecutor({ threads: 1 }), { timeoutMs: 600_000 }).next();
    try {
      for await (const _ of paused);
    } catch (error) {
      console.log(error.message);
    }`);
  const stdout = '40 3\nThe stream was cancelled: the program had stopped reading it.\n';
  expect(ran).toEqual({ code: 0, stdout, stderr: '' });
});
