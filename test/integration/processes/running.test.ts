import { realpathSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { MessageChannel, SHARE_ENV } from 'node:worker_threads';
import { ProcessPoolExecutor, SerializationError, taskModule } from 'forkline';
import { Mutex } from 'forkline/sync';
import { expect, test, vi } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf, range, sharedWords } from '../../support/pool.js';
import { poolForTest, tasks, warmUp } from './support.js';

test('a task has the main thread of a process to itself, and may be TypeScript', async () => {
  const pool = poolForTest({ worker: { workerData: new Set([1]), env: { COLOUR: 'red' } } });
  const here = process.cwd();
  expect(await pool.submit(tasks.surroundings())).toEqual({
    isMainThread: true,
    workerData: new Set([1]),
    env: expect.objectContaining({ COLOUR: 'red' }),
  });
  expect([await pool.submit(tasks.moveTo(tmpdir())), process.cwd()]).toEqual([realpathSync(tmpdir()), here]);
  expect(await pool.submit(taskModule(fixture('processes/typed.ts')).triple(2))).toBe(6);
});

test('what cannot cross processes is refused by name, and a transferred buffer is copied', async () => {
  const pool = poolForTest();
  const { port1 } = new MessageChannel();
  for (const [value, name] of [
    [sharedWords(1), /args\[0\]\.value .*cannot cross processes/],
    [new Mutex(), /Mutex.*cannot cross processes/],
    [port1, /MessagePort.*cannot cross processes/],
  ] as const) {
    expect(() => pool.submit(jobs.echo({ value }))).toThrow(name);
  }
  port1.close();
  const error = await failureOf(pool.submit(tasks.sharedResult()));
  expect([error instanceof SerializationError, error.message]).toEqual([true, expect.stringContaining('result.words')]);
  const bytes = Buffer.from(Uint32Array.from(range(750_001)).buffer);
  const copies = await Promise.all(range(3).map(() => pool.submit(jobs.echo(bytes), { transfer: [bytes.buffer] })));
  expect(copies.map((copy) => bytes.length > 0 && bytes.equals(copy as Buffer))).toEqual([true, true, true]);
  expect((await failureOf(pool.submit(tasks.onCommonPool()))).message).toMatch(/common pool/i);
  const program = taskModule(fixture('processes/also-a-program.mjs'));
  expect((await failureOf(pool.submit(program.one()))).message).toContain('would start it in every child');
});

test.each([
  [{ threads: 2 }, /"threads" is not an option.*processes/],
  [{ processes: 0 }, /^processes must/],
  [{ processes: 1, maxThreads: 2 }, /either processes, or/],
  [{ maxRssMb: '500' }, /maxRssMb must be a number/],
  [{ worker: { env: SHARE_ENV } }, /SHARE_ENV/],
  [{ setup: jobs.echo(sharedWords(1)) }, /setup\.args.*cannot cross processes/],
])('a bad option is named: %#', (options, message) => {
  expect(() => new ProcessPoolExecutor(options as never)).toThrow(message);
});

test('tasks that were sent ahead can still be cancelled, overtaken and paused', async () => {
  const pool = poolForTest();
  const journal = new Journal();
  await warmUp(pool, journal);
  const [held, a, b, c] = ['held', 'a', 'b', 'c'].map((line) =>
    pool.submit(tasks.step(journal.path, line, line === 'held' && 'block')),
  );
  await journal.has('held');
  expect([held.state, a.state, pool.remove(b), pool.remove(held)]).toEqual(['running', 'queued', true, false]);
  void pool.submit(tasks.step(journal.path, 'urgent'), { priority: 1 });
  pool.pause();
  journal.open();
  await held;
  await pool.broadcast(tasks.step(journal.path, 'broadcast'));
  pool.resume();
  await c;
  expect(journal.lines).toEqual(['held', 'broadcast', 'urgent', 'a', 'c']);
});

test('no task waits behind a long one while another child is free, and a resize loses none', async () => {
  const pool = poolForTest({ processes: 2 });
  const journal = new Journal();
  pool.prestart();
  await pool.broadcast(tasks.pid());
  await warmUp(pool, journal);
  const held = pool.submit(tasks.step(journal.path, 'held', 'block'));
  const others = await Promise.all(range(100).map((n) => pool.submit(tasks.step(journal.path, n))));
  const later = range(100).map((n) => pool.submit(tasks.step(journal.path, 100 + n)));
  pool.configure({ coreThreads: 1, maxThreads: 1 });
  journal.open();
  await Promise.all(later);
  expect(others).not.toContain(await held);
  expect(journal.lines.toSorted()).toEqual(['held', ...range(200).map(String)].sort());
  await expect.poll(() => pool.stats().poolSize).toBe(1);
});

test('nor does one wait for a child that has room, but is held up by another of its tasks', async () => {
  const pool = poolForTest({ processes: 2, tasksPerThread: 4 });
  const journal = new Journal();
  pool.prestart();
  await pool.broadcast(tasks.step(journal.path, 'loaded'));
  const held = pool.submit(tasks.step(journal.path, 'held', 'block'));
  await journal.has('held');
  const others = await Promise.all(range(8).map((n) => pool.submit(tasks.step(journal.path, n))));
  journal.open();
  expect(others).not.toContain(await held);
});

test('what is taken back from a child that has stopped reading does not pile up in its pipe', async () => {
  const pool = poolForTest({ tasksPerThread: 2 });
  const journal = new Journal();
  const held = pool.submit(tasks.step(journal.path, 'held', 'block'));
  await journal.has('held');
  const writes = vi.spyOn(Socket.prototype, 'write');
  for (const _ of range(20)) pool.submit(tasks.pid(Buffer.alloc(2 ** 20))).cancel();
  const unsent = Math.max(...writes.mock.contexts.map((pipe) => (pipe as Socket).writableLength));
  writes.mockRestore();
  const next = pool.submit(tasks.pid());
  journal.open();
  expect(await next).toBe(await held);
  expect(unsent).toBeLessThan(4 * 2 ** 20);
});

test('setup, teardown, hooks and recycling keep their order', async () => {
  const journal = new Journal();
  const hooks: string[] = [];
  const pool = poolForTest({
    setup: journal.note('setup'),
    teardown: journal.note('teardown'),
    recycleAfterTasks: 2,
    beforeExecute: (task) => void hooks.push(`before ${task.args[1]} at ${journal.lines.at(-1)}`),
    afterExecute: (task) => void hooks.push(`after ${task.args[1]}`),
  });
  const pids = await Promise.all(range(3).map((n) => pool.submit(tasks.step(journal.path, n))));
  await pool.close();
  expect(journal.lines).toEqual(['setup', '0', '1', 'teardown', 'setup', '2', 'teardown']);
  expect(hooks).toEqual(['before 0 at setup', 'after 0', 'before 1 at 0', 'after 1', 'before 2 at setup', 'after 2']);
  expect([new Set(pids).size, pool.stats().threadRestarts]).toEqual([2, 0]);
});

test('a task counts towards recycling even if it has used the memory of its arguments again', async () => {
  const pool = poolForTest({ recycleAfterTasks: 2 });
  const first = await pool.submit(tasks.pid());
  expect(await pool.submit(tasks.passOn('x'.repeat(500_000)))).toBe(first);
  expect(await pool.submit(tasks.pid())).not.toBe(first);
});

test('a stream waits for its reader, and async tasks share a child but keep the order of their key', async () => {
  const pool = poolForTest({ tasksPerThread: 4 });
  const journal = new Journal();
  const held = pool.submit(journal.hold(), { key: 'a' });
  const behind = pool.submit(journal.note('behind'), { key: 'a' });
  await journal.has('held');
  const items = [];
  for await (const item of pool.stream(tasks.countUp(journal.path))) if (items.push(item) === 50) break;
  await journal.has('closed');
  expect([items, held.state, behind.state]).toEqual([range(50), 'running', 'queued']);
  journal.open();
  await behind;
  expect(journal.lines).toEqual(['held', 'closed', 'held released', 'behind']);
});

test('discard-oldest spares the task that only waits for its child to start', async () => {
  const pool = poolForTest({ queueCapacity: 1, rejection: 'discard-oldest' });
  const futures = range(3).map((n) => pool.submit(jobs.echo(n)));
  await Promise.allSettled(futures);
  expect(futures.map((future) => future.state)).toEqual(['succeeded', 'cancelled', 'succeeded']);
});

test('when no child can start, the waiting tasks fail with the cause', async () => {
  const error = await failureOf(poolForTest({ maxRssMb: 1 }).submit(tasks.pid()));
  expect(error.message).toMatch(/The processes of .* cannot start.*passed maxRssMb \(1\)/);
});
