import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { SerializationError, ThreadPoolExecutor, taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { Gate, Log, occupy, poolForTest, range, sharedWords, stoppedAfterTest, tasks } from '../../support/pool.js';

test('a task runs on another thread, and can be submitted again', async () => {
  const pool = poolForTest();
  const log = new Log();
  const task = log.task(7);
  expect(log.entries).toEqual([]);
  expect(await Promise.all([pool.submit(task), pool.submit(task)])).toEqual([7, 7]);
  expect(log.entries).toEqual([7, 7]);
  expect(await pool.submit(tasks.thread())).toBeGreaterThan(0);
  expect(task.name).toBe('tasks.record');
});

test('a future goes from queued through running to succeeded, and the counts follow', async () => {
  const pool = poolForTest({ name: 'counted' });
  const { gate, held } = await occupy(pool);
  const next = pool.submit(tasks.add(1, 2));
  expect([held[0].state, next.state]).toEqual(['running', 'queued']);
  expect(pool.stats()).toMatchObject({ name: 'counted', kind: 'thread-pool', activeThreads: 1, running: 1, queued: 1 });
  gate.open();
  expect(await next).toBe(3);
  expect(next.state).toBe('succeeded');
  expect(pool.stats()).toMatchObject({ submitted: 2, succeeded: 2, activeThreads: 0, poolSize: 1, largestPoolSize: 1 });
});

test('every result reaches its own future, over many laps of the ring and past a task that holds its slot', async () => {
  const pool = poolForTest({ threads: 4 });
  const { gate, held } = await occupy(pool);
  const numbers = range(20_000);
  expect(await Promise.all(numbers.map((n) => pool.submit(tasks.add(n, 0))))).toEqual(numbers);
  expect(held[0].state).toBe('running');
  gate.open();
  expect(await held[0]).toBeGreaterThan(0);
});

test.each([10, 5_000, 3_000_000])('arguments are captured at submit (%i characters)', async (length) => {
  const pool = poolForTest();
  pool.pause();
  const value = { text: 'x'.repeat(length), list: [1], bytes: new Uint8Array(length / 10) };
  const future = pool.submit(tasks.echo(value));
  value.list.push(2);
  value.bytes[0] = 1;
  pool.resume();
  const { list, bytes, text } = await future;
  expect([list, bytes[0], text.length]).toEqual([[1], 0, length]);
});

test('an argument that cannot be copied is refused at once, by its path, and nothing is counted', () => {
  const pool = poolForTest();
  const submit = () => pool.submit(tasks.add(1, { hooks: [() => {}] }));
  expect(submit).toThrow(SerializationError);
  expect(submit).toThrow('args[1].hooks[0] is a function');
  expect(pool.stats()).toMatchObject({ submitted: 0, poolSize: 0 });
});

test('a transferred argument leaves at once, and a transferred result leaves its thread', async () => {
  const pool = poolForTest();
  const bytes = new Uint8Array(1000).fill(3);
  const future = pool.submit(tasks.echo(bytes), { transfer: [bytes.buffer] });
  expect(bytes.length).toBe(0);
  expect(await future).toEqual(new Uint8Array(1000).fill(3));
  expect(() => pool.submit(tasks.echo(bytes))).toThrow(/transferred already/);
  expect(await pool.submit(tasks.moveBack(500))).toEqual({ pixels: new Uint8Array(500).fill(7) });
  expect(await pool.submit(tasks.lengthOfLastMoved())).toBe(0);
});

test("transferring a small Buffer copies it, and leaves Node's pool of buffers whole", async () => {
  const pool = poolForTest();
  const [moved, neighbour] = [Buffer.from('moved'), Buffer.from('neighbour')];
  expect(await pool.submit(tasks.echo(moved), { transfer: [moved] })).toEqual(Buffer.from('moved'));
  expect(await pool.submit(tasks.echo(moved), { transfer: [moved.buffer] })).toEqual(Buffer.from('moved'));
  expect(neighbour.toString()).toBe('neighbour');
});

test('timers fire while tasks follow one another without a pause', async () => {
  const pool = poolForTest({ spinMs: 10 });
  await pool.submit(tasks.add(0, 0));
  let hasFired = false;
  setTimeout(() => (hasFired = true), 20);
  for (const until = performance.now() + 20_000; !hasFired && performance.now() < until; )
    await pool.submit(tasks.add(0, 0));
  expect(hasFired).toBe(true);
});

test('a port moves to the task if it is in the transfer list', async () => {
  const pool = poolForTest();
  const { port1, port2 } = new MessageChannel();
  expect(() => pool.submit(tasks.greet(port2))).toThrow(/args\[0\] is a MessagePort.*transfer list/);
  await pool.submit(tasks.greet(port2), { transfer: [port2] });
  expect(await once(port1, 'message')).toEqual(['hello']);
  port1.close();
});

test('shared memory stays shared, however many buffers come and go', async () => {
  const pool = poolForTest({ threads: 2 });
  const logs = range(1500).map(() => new Log(2));
  for (const round of [1, 2]) await Promise.all(logs.map((log) => pool.submit(log.task(round))));
  expect(new Set(logs.map((log) => log.entries.join()))).toEqual(new Set(['1,2']));
  const words = sharedWords(1);
  (await pool.submit(tasks.echo(words)))[0] = 9;
  expect(words[0]).toBe(9);
});

test('a thread has tasksPerThread async tasks at once, each with its own context', async () => {
  const pool = poolForTest({ tasksPerThread: 3 });
  const gate = new Gate();
  const held = range(4).map(() => pool.submit(tasks.holdAsync(gate.words)));
  await gate.reachedBy(3);
  expect(pool.stats()).toMatchObject({ running: 3, queued: 1, activeThreads: 1 });
  gate.open();
  expect(new Set(await Promise.all(held)).size).toBe(1);
  const futures = range(9).map(() => pool.submit(tasks.idAfterAwait()));
  expect(await Promise.all(futures)).toEqual(futures.map((future) => future.id));
});

test("callbacks on a future see the caller's async context", async () => {
  const pool = poolForTest();
  const request = new AsyncLocalStorage<number>();
  const seen = range(3).map((id) =>
    request.run(id, () => pool.submit(tasks.add(id, 0)).then(() => request.getStore())),
  );
  expect(await Promise.all(seen)).toEqual([0, 1, 2]);
});

test('the worker options reach each thread', async () => {
  const worker = { workerData: { a: 1 }, env: { B: '2' }, execArgv: ['--no-warnings'] };
  const pool = poolForTest({ worker: { ...worker, resourceLimits: { maxOldGenerationSizeMb: 99 } } });
  const seen = await pool.submit(tasks.settings());
  expect(seen).toMatchObject({ ...worker, resourceLimits: { maxOldGenerationSizeMb: 99 } });
  expect(seen.env).toEqual({ B: '2' });
});

test.each([
  [{ threads: 0 }, 'threads'],
  [{ threads: 1.5 }, 'threads'],
  [{ threads: 513 }, 'threads'],
  [{ threads: '2' }, 'threads'],
  [{ threads: 2, maxThreads: 4 }, 'either threads'],
  [{ coreThreads: 3, maxThreads: 2 }, 'coreThreads (3)'],
  [{ minThreads: 1 }, '"minThreads" is not an option'],
  [{ keepAliveMs: -1 }, 'keepAliveMs'],
  [{ queueCapacity: Number.NaN }, 'queueCapacity'],
  [{ rejection: 'drop' }, 'rejection'],
  [{ tasksPerThread: 0 }, 'tasksPerThread'],
  [{ interruptGraceMs: '1s' }, 'interruptGraceMs'],
  [{ spinMs: 11 }, 'spinMs'],
  [{ setup() {} }, 'setup must be a Task'],
  [{ teardown: tasks.echo(() => {}) }, 'teardown.args[0] is a function'],
  [{ onError: true }, 'onError'],
  [{ worker: { stdout: true } }, '"stdout" is not an option of worker'],
  [{ worker: { execArgv: '--a' } }, 'worker.execArgv'],
  [{ worker: { workerData: [{ base: new URL('file:///a') }] } }, 'worker.workerData[0].base is a URL, which Node'],
  [{ worker: { workerData: { log() {} } } }, 'worker.workerData.log is a function'],
  [{ worker: { resourceLimits: { maxOldGenerationSizeMb: '64' } } }, 'worker.resourceLimits.maxOldGenerationSizeMb'],
  [null, 'options of ThreadPoolExecutor'],
])('a bad pool option is refused by name: $1', (options, message) => {
  expect(() => stoppedAfterTest(new ThreadPoolExecutor(options))).toThrow(message);
});

test.each([
  [{ timeout: 5 }, '"timeout" is not an option'],
  [{ timeoutMs: Number.NaN }, 'timeoutMs'],
  [{ priority: Number.NaN }, 'priority'],
  [{ key: {} }, 'key'],
  [{ signal: new AbortController() }, 'signal'],
  [{ transfer: new ArrayBuffer(1) }, 'transfer'],
  [{ transfer: [{}] }, 'transfer list'],
])('a bad submit option is refused by name: $1', (options, message) => {
  expect(() => poolForTest().submit(tasks.add(1, 2), options)).toThrow(message);
});

test('a function in place of a task, or a relative location, is refused with the way out', () => {
  expect(() => poolForTest().submit(() => 1)).toThrow(/A function cannot cross threads.*taskModule/);
  expect(() => taskModule('./tasks.js')).toThrow("new URL('./tasks.js', import.meta.url)");
});
