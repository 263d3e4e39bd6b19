import { EventEmitter, getEventListeners, once } from 'node:events';
import { ArrayTaskQueue, queueOptionsSymbol } from 'forkline/piscina';
import { describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { Gate, range } from '../../support/pool.js';
import { ABORTED, endsOf, piscinaForTest, TERMINATED } from './support.js';

const note = (pool, label, options = {}) => pool.run({ label }, { name: 'note', ...options });

test('threads start up to the maximum before anything queues, and idle ones end', async () => {
  const pool = piscinaForTest({ name: 'hold', minThreads: 1, maxThreads: 3, maxQueue: 100 });
  expect([pool.threads.length, pool.idleThreads]).toEqual([1, 1]);
  const gate = new Gate();
  const runs = range(4).map(() => pool.run(gate.words));
  expect([pool.threads.length, pool.idleThreads, pool.queueSize]).toEqual([3, 0, 1]);
  await gate.reachedBy(3);
  const ids = pool.threads.map((thread) => thread.threadId);
  gate.open();
  expect(new Set(await Promise.all(runs))).toEqual(new Set(ids));
  await expect.poll(() => pool.threads.length).toBe(1);
});

test('a pool that soon needs the thread that it has ended keeps the next one', async () => {
  const pool = piscinaForTest({ minThreads: 0, filename: fixture('piscina/unchanged.cjs') });
  await pool.run(0);
  await once(pool, 'workerDestroy');
  await pool.run(0);
  const idleSince = performance.now();
  await once(pool, 'workerDestroy');
  expect(performance.now() - idleSince).toBeGreaterThan(100);
});

describe.each([
  ['the shared queue', () => undefined],
  ['a custom queue', () => new (class extends ArrayTaskQueue {})()],
])('with %s', (_, taskQueue) => {
  /** A pool whose only thread is held. */
  async function occupied(options = {}, runOptions = {}) {
    const [pool, gate] = [piscinaForTest({ taskQueue: taskQueue(), ...options }), new Gate()];
    const held = pool.run(gate.words, { name: 'hold', ...runOptions });
    await gate.reachedBy(1);
    return { pool, gate, held };
  }

  test('a full queue rejects, and drain comes once there is a free thread', async () => {
    const { pool, gate } = await occupied({ maxQueue: 2 });
    const runs = endsOf(['a', 'b', 'c'].map((label) => note(pool, label)));
    expect([pool.queueSize, pool.needsDrain]).toEqual([2, true]);
    gate.open();
    await once(pool, 'drain');
    expect([pool.completed, pool.needsDrain]).toEqual([3, false]);
    expect(await runs).toEqual([['a'], ['a', 'b'], 'Task queue is at limit']);
  });

  test('an abort drops a task that waits, and terminates one that runs', async () => {
    const [controller, emitter] = [new AbortController(), new EventEmitter()];
    const { pool, held } = await occupied({}, { signal: controller.signal });
    const [{ threadId }] = pool.threads;
    const runs = endsOf([held, note(pool, 'dropped', { signal: emitter }), note(pool, 'kept')]);
    emitter.emit('abort');
    expect(pool.queueSize).toBe(1);
    controller.abort();
    expect(await runs).toEqual([ABORTED, ABORTED, ['kept']]);
    expect(pool.threads[0].threadId).not.toBe(threadId);
    await note(pool, 'never aborted', { signal: emitter });
    expect(getEventListeners(emitter, 'abort')).toEqual([]);
  });

  test.each([
    [false, ['queued']],
    [true, ABORTED],
  ])('close with force %s waits for what runs, and takes nothing new', async (force, queued) => {
    const { pool, gate, held } = await occupied();
    const waiting = note(pool, 'queued');
    const closed = Promise.all([once(pool, 'close'), pool.close({ force })]);
    const runs = endsOf([held, waiting, note(pool, 'late')]);
    gate.open();
    await closed;
    expect([await runs, pool.threads]).toEqual([[expect.any(Number), queued, ABORTED], []]);
  });

  test('a close that times out destroys the pool, which can then be used again', async () => {
    const { pool, held } = await occupied({ closeTimeout: 1 });
    const runs = endsOf([held, note(pool, 'queued')]);
    const [[error]] = await Promise.all([once(pool, 'error'), pool[Symbol.asyncDispose]()]);
    expect([error.message, ...(await runs)]).toEqual(['Close operation timed out', TERMINATED, TERMINATED]);
    expect(await note(pool, 'again')).toEqual(['again']);
  });
});

test('a custom queue decides the order, by the options of each task', async () => {
  const tasks = [];
  const taskQueue = {
    get size() {
      return tasks.length;
    },
    push: (task) => tasks.push(task),
    shift: () => tasks.sort((a, b) => a[queueOptionsSymbol].rank - b[queueOptionsSymbol].rank).shift() ?? null,
    remove: (task) => tasks.splice(tasks.indexOf(task), 1),
  };
  const pool = piscinaForTest({ name: 'note', taskQueue });
  const runs = [4, 3, 1, 2].map((rank) => pool.run({ label: rank, [queueOptionsSymbol]: { rank } }));
  expect((await Promise.all(runs))[1]).toEqual([4, 1, 2, 3]);
});

test('tasks share threads, but an abort harms no other task', async () => {
  const pool = piscinaForTest({ name: 'holdAsync', maxThreads: 2, concurrentTasksPerWorker: 3, maxQueue: 0 });
  const [gate, controller] = [new Gate(), new AbortController()];
  const shared = range(3).map(() => pool.run(gate.words));
  const rest = endsOf([pool.run(gate.words, { signal: controller.signal }), pool.run(gate.words)]);
  await gate.reachedBy(4);
  controller.abort();
  await once(pool, 'workerDestroy');
  gate.open();
  expect(await rest).toEqual([ABORTED, 'No task queue available and all Workers are busy']);
  expect(new Set(await Promise.all(shared)).size).toBe(1);
});

test('destroy does not wait for a worker file that never gets ready', async () => {
  const pool = piscinaForTest({ filename: fixture('piscina/never-ready.mjs') });
  const runs = endsOf([pool.run(0)]);
  await pool.destroy();
  expect([await runs, pool.threads]).toEqual([[TERMINATED], []]);
});
