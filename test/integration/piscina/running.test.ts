import { once } from 'node:events';
import { createRequire } from 'node:module';
import { getPriority } from 'node:os';
import { pathToFileURL } from 'node:url';
import Piscina, * as named from 'forkline/piscina';
import { registerMetrics } from 'forkline/prometheus';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { Gate } from '../../support/pool.js';
import { runScript } from '../../support/script.js';
import { idOf, parentOf, recordSpans } from '../../support/tracing.js';
import { piscinaForTest } from './support.js';

test('import and require give the class, which has every named export', () => {
  const { default: _, ...exports } = named;
  expect(createRequire(import.meta.url)('forkline/piscina')).toBe(Piscina);
  for (const [name, value] of Object.entries(exports)) expect(Piscina[name], name).toBe(value);
  expect([Piscina.isWorkerThread, Piscina.workerData]).toEqual([false, undefined]);
});

test('a task goes to the default export, or to the file and export that it names', async () => {
  const pool = piscinaForTest({ workerData: 'shared' });
  const unchanged = fixture('piscina/unchanged.cjs');
  expect(await pool.run({ a: 4, b: 6 })).toBe(10);
  expect(await pool.run({ label: 'x' }, { name: 'note' })).toEqual(['x']);
  expect(await pool.run(21, { filename: pathToFileURL(fixture('piscina/typed.ts')).href })).toBe(42);
  expect(await pool.run(0, { filename: unchanged })).toEqual({ isWorkerThread: true, workerData: 'shared' });
  expect(await pool.run(0, { filename: unchanged, name: 'bytes' })).toEqual(Uint8Array.of(1, 2, 3));
  expect(pool.completed).toBe(5);
});

test('threads get the options', async () => {
  const options = { workerData: { size: 3 }, argv: ['--fast'], env: { MODE: 'test' } };
  const niceIncrement = process.platform === 'linux' ? 1 : 0;
  const priority = getPriority();
  const pool = piscinaForTest({ ...options, niceIncrement, resourceLimits: { maxOldGenerationSizeMb: 64 } });
  expect(await pool.run(0, { name: 'surroundings' })).toEqual({
    ...options,
    isWorkerThread: true,
    heapMb: 64,
    priority: Math.min(priority + niceIncrement, 19),
  });
  expect(getPriority()).toBe(priority);
});

test('buffers move both ways', async () => {
  const pool = piscinaForTest({ name: 'moveBack' });
  const [moved, listed] = [Uint8Array.of(1), Uint8Array.of(2)];
  expect(await pool.run(Piscina.move(moved))).toEqual({ bytes: Uint8Array.of(1) });
  expect(await pool.run(listed, { transferList: [listed.buffer] })).toEqual({ bytes: Uint8Array.of(2) });
  expect([moved.length, listed.length, await pool.run(0, { name: 'keptLength' })]).toEqual([0, 0, 0]);
});

test('every failure is a rejection with the name and message that Piscina gives', async () => {
  const pool = piscinaForTest();
  const failures = [
    [0, { name: 'fail' }, { name: 'RangeError', message: 'too far', code: 'E_FAR' }],
    [0, { name: 'toString' }, { message: `No handler function exported from ${pool.options.filename}` }],
    [0, { filename: fixture('absent.js') }, { code: 'ERR_MODULE_NOT_FOUND' }],
    [() => {}, {}, { name: 'DataCloneError' }],
    [0, { transferList: 1 }, { name: 'TypeError', message: 'transferList argument must be an Array' }],
    [0, { signal: AbortSignal.abort('late') }, { name: 'AbortError', cause: 'late' }],
    [7, { name: 'exit' }, { message: 'worker exited with code: 7' }],
  ];
  for (const [task, options, error] of failures) await expect(pool.run(task, options)).rejects.toMatchObject(error);
  expect(await pool.run({ a: 1, b: 1 })).toBe(2);
  await expect(piscinaForTest({ filename: null, minThreads: 0 }).run(0)).rejects.toThrow('filename must be provided');
});

test("an uncaught error rejects the thread's task, or else is an event, as its messages are", async () => {
  const pool = piscinaForTest({ name: 'crashLater' });
  const [message] = await Promise.all([once(pool, 'message'), pool.run('hello', { name: 'post' })]);
  expect(message).toEqual(['hello']);
  const gate = new Gate();
  await pool.run({ gate: gate.words });
  gate.open();
  expect(await once(pool, 'error')).toMatchObject([{ code: 'E_FAR' }]);
  await expect(pool.run({ gate: gate.words, waits: true })).rejects.toMatchObject({ code: 'E_FAR' });
});

test('options are checked and filled in, and one that cannot be honoured is refused by name', () => {
  expect(() => new Piscina({ maxThreads: 0 })).toThrow('options.maxThreads must be a positive integer');
  expect(() => new Piscina({ minThreads: 2, maxThreads: 1 })).toThrow(RangeError);
  expect(() => new Piscina({ loadBalancer: () => null })).toThrow(
    /options.loadBalancer is not supported.*Leave it out/,
  );
  expect(() => new Piscina({ workerData: () => {} })).toThrow('could not be cloned');
  const given = { __proto__: { filename: 'inherited.js' }, minThreads: 0, maxThreads: 3, maxQueue: 'auto' };
  const pool = new (class extends Piscina {})(given);
  onTestFinished(() => pool.close());
  expect(pool.options).toMatchObject({ filename: null, name: 'default', maxQueue: 9, idleTimeout: 0 });
});

test("tasks are timed, counted and traced under the worker file's name", async () => {
  const registry = new Registry();
  onTestFinished(registerMetrics(registry));
  const { one, inRequest } = recordSpans();
  const pool = piscinaForTest({ workerHistogram: true, taskQueue: new (class extends Piscina.FixedQueue {})() });
  const [worker] = await once(pool, 'workerCreate');
  await Promise.all([pool.run({ a: 1, b: 2 }), inRequest(() => pool.run({}, { name: 'note' }))]);

  expect(parentOf(one('worker.note'))).toBe(idOf(one('request')));
  expect(await registry.metrics()).toContain('{name="piscina-worker",task="worker.default",outcome="succeeded"} 1');
  const longestRun = Math.max(
    ...['default', 'note'].map((name) => one(`worker.${name}`).attributes['forkline.run_ms']),
  );
  expect(pool.histogram.runTime.max).toBeCloseTo(longestRun, 1);
  expect(worker.histogram).toEqual(pool.histogram.runTime);
  expect(pool.histogram.waitTime.min).toBeGreaterThan(1);
  expect(pool.utilization).toSatisfy((share) => share > 0 && share < 1);
  pool.histogram.resetRunTime();
  expect(pool.histogram.runTime).toMatchObject({ mean: Number.NaN, max: 0 });
});

test.for([{ recycleAfterTasks: 1 }, { recycleHeapMb: 0.1 }])('%o replaces threads, with no error', async (options) => {
  const pool = piscinaForTest({ ...options, minThreads: 1 });
  const errors = [];
  pool.on('error', (error) => errors.push(error));
  const isOpen = new Int32Array(new SharedArrayBuffer(8)).fill(1);
  const first = await pool.run(isOpen, { name: 'hold' });
  await expect.poll(() => pool.run(isOpen, { name: 'hold' })).toBeGreaterThan(first);
  expect(errors).toEqual([]);
});

test('a program that never closes its pool ends by itself', async () => {
  const source = `import Piscina from 'forkline/piscina';
    const pool = new Piscina({ filename: ${JSON.stringify(fixture('piscina/worker.mjs'))} });
    pool.on('message', console.log).run('posted', { name: 'post' });`;
  expect(await runScript(source)).toMatchObject({ code: 0, stdout: 'posted\n', stderr: '' });
});
