import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { probeOf } from '@forkline/core/observe';
import { taskModule, WorkerLostError } from 'forkline';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { failureOf, Gate, Log, occupy, poolForTest, range, sharedWords, tasks } from '../../support/pool.js';

// Node 24 aborts the whole process here, for a plain Worker too.
const containsFullHeap = Number.parseInt(process.versions.node, 10) < 24;

test.each([
  ['calls process.exit(7)', tasks.exit(7), /exited with code 7/, undefined],
  ['calls process.exit(0)', tasks.exit(0), /exited with code 0/, undefined],
  ['throws from a timer', tasks.throwFromTimer(), /from a timer/, { name: 'RangeError' }],
  ['throws a DOMException from a timer', tasks.abortFromTimer(), /was aborted/, { name: 'AbortError' }],
  ['leaves a rejection unhandled', tasks.rejectUnhandled(), /unhandled/, { name: 'RangeError' }],
  ...(containsFullHeap
    ? [['passes its heap limit', tasks.fillHeap(), /memory/, { code: 'ERR_WORKER_OUT_OF_MEMORY' }]]
    : []),
])('a task that %s fails with the reason, and the queue runs on a new thread', async (_, task, reason, cause) => {
  const pool = poolForTest({ worker: { resourceLimits: { maxOldGenerationSizeMb: 32 } } });
  const log = new Log(2000);
  const before = pool.submit(tasks.thread());
  const lost = pool.submit(task);
  const queued = range(2000).map((entry) => pool.submit(log.task(entry)));
  const error = await failureOf(lost);
  expect(error).toBeInstanceOf(WorkerLostError);
  expect(error.message).toMatch(reason);
  if (cause) expect(error.cause).toMatchObject(cause);
  await Promise.all(queued);
  expect(log.entries).toEqual(range(2000));
  expect(await pool.submit(tasks.thread())).not.toBe(await before);
  expect(pool.stats()).toMatchObject({ failed: 1, threadRestarts: 1, poolSize: 1, largestPoolSize: 1 });
});

test('results that a thread had finished survive its death, on every path', async () => {
  const pool = poolForTest();
  const values = ['small', 'x'.repeat(10_000), 'y'.repeat(3_000_000)];
  const futures = values.map((value) => pool.submit(tasks.echo(value)));
  pool.submit(tasks.exit(1));
  expect((await Promise.all(futures)).map((value, index) => value === values[index])).toEqual([true, true, true]);
});

test('a crash takes the tasks that share its thread, and no others', async () => {
  const pool = poolForTest({ tasksPerThread: 2 });
  const gate = new Gate();
  const futures = [tasks.holdAsync(gate.words), tasks.exit(1), tasks.add(1, 2)].map((task) => pool.submit(task));
  await Promise.allSettled(futures);
  expect(futures.map((future) => future.state)).toEqual(['failed', 'failed', 'succeeded']);
  expect(futures[0].exceptionNow()).toBeInstanceOf(WorkerLostError);
});

test('a task whose thread dies before it has started keeps its place in the queue', async () => {
  const worker = new Promise<Worker>((resolve) => process.once('worker', resolve));
  const log = new Log();
  const loads = sharedWords(1);
  const pool = poolForTest({ worker: { workerData: loads } });
  const first = pool.submit(taskModule(fixture('pool/loads-on-second-try.mjs')).record(log.words, 1));
  const second = pool.submit(log.task(2));
  await expect.poll(() => Atomics.load(loads, 0)).toBe(1);
  await (await worker).terminate();
  await Promise.all([first, second]);
  expect(log.entries).toEqual([1, 2]);
});

test('an idle thread that dies is reported and replaced', async () => {
  const errors: unknown[] = [];
  const pool = poolForTest({ onError: (error) => errors.push(error) });
  await pool.submit(tasks.crashSoon());
  await expect.poll(() => pool.stats()).toMatchObject({ threadRestarts: 1, poolSize: 1, failed: 0 });
  expect(errors).toMatchObject([{ name: 'WorkerLostError', cause: expect.any(Error) }]);
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
});

test('a crash after shutdown still lets the queue finish', async () => {
  const pool = poolForTest();
  const futures = [tasks.exit(1), tasks.add(1, 2)].map((task) => pool.submit(task, { key: 'one' }));
  await pool.close();
  expect(futures.map((future) => future.state)).toEqual(['failed', 'succeeded']);
});

test('when every thread dies at start, waiting tasks fail with the cause after a few attempts', async () => {
  const attempts = sharedWords(1);
  const pool = poolForTest({ setup: tasks.failAtFirst(attempts, 3) });
  const futures = range(2000).map((n) => pool.submit(tasks.add(n, 0), { key: n % 1500 }));
  const errors = new Set(await Promise.all(futures.map(failureOf)));
  expect([...errors]).toEqual([expect.any(WorkerLostError)]);
  expect([...errors][0].message).toMatch(/cannot start.*no database/);
  expect([...errors][0].cause).toMatchObject({ message: 'no database' });
  expect(attempts[0]).toBe(3);
  expect(probeOf(pool).startFailure()).toBe([...errors][0]);

  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  await expect.poll(() => probeOf(pool).startFailure()).toBeUndefined();
});

test('a setup that fails once costs no task', async () => {
  const pool = poolForTest({ setup: tasks.failAtFirst(sharedWords(1), 1) });
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
});

test('threads that die at start do not fail the queue while another thread works', async () => {
  const attempts = sharedWords(1);
  attempts[0] = 100;
  const pool = poolForTest({ threads: 2, setup: tasks.failAtFirst(attempts, 100) });
  const { gate } = await occupy(pool);
  Atomics.store(attempts, 0, 0);
  const waiting = pool.submit(tasks.add(1, 2));
  await expect.poll(() => pool.stats().threadRestarts).toBeGreaterThanOrEqual(3);
  gate.open();
  expect(await waiting).toBe(3);
});

test('threads that cannot even be created are tried a few times, not once for each task', async () => {
  const pool = poolForTest({ worker: { execArgv: ['--no-such-flag'] } });
  const futures = range(500).map((n) => pool.submit(tasks.add(n, 0)));
  const error = await failureOf(futures[499]);
  expect(error.cause).toMatchObject({ code: 'ERR_WORKER_INVALID_EXEC_ARGV' });
  await new Promise(setImmediate);
  expect(probeOf(pool).startFailure().message).toContain('3 in a row');
});

test('a thread stuck in native code is given up, by the name of its task, and shutdown ends', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-'));
  const file = join(folder, 'release');
  const errors: Error[] = [];
  const exited = new Promise((resolve) => process.once('worker', (worker) => worker.once('exit', resolve)));
  const pool = poolForTest({ interruptGraceMs: 0, onError: (error) => errors.push(error) });
  onTestFinished(async () => {
    writeFileSync(file, 'x');
    await exited;
    rmSync(folder, { recursive: true });
  });
  pool.submit(tasks.blockNatively(file));
  await expect.poll(() => existsSync(`${file}.started`)).toBe(true);
  pool.shutdownNow();
  expect(await pool.awaitTermination(30_000)).toBe(true);
  expect(errors).toEqual([expect.any(WorkerLostError)]);
  expect(errors[0].message).toMatch(/native code.*tasks\.blockNatively \(task \d+\)/);
});
