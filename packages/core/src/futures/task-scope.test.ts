import { expect, test } from 'vitest';
import { fixture } from '../../../../test/support/fixtures.js';
import { failureOf, Gate, sharedWords, stoppedAfterTest, tasks } from '../../../../test/support/pool.js';
import { gated, Turnstile } from '../../../../test/support/turnstile.js';
import {
  CancellationError,
  ForkJoinPool,
  RejectedExecutionError,
  TaskScope,
  ThreadPoolExecutor,
  TimeoutError,
  taskModule,
} from '../index.js';

const newPool = (options = {}) => stoppedAfterTest(new ThreadPoolExecutor({ threads: 2, ...options }));

test('join waits for all, and a scope can go on afterwards', async () => {
  const scope = new TaskScope(newPool());
  await scope.join();
  const futures = [1, 2, 3].map((value) => scope.submit(gated.echo(value)));
  await scope.join();
  expect(futures.map((future) => future.resultNow())).toEqual([1, 2, 3]);
  await scope.close();
  expect(() => scope.submit(gated.echo(4))).toThrow(RejectedExecutionError);
});

test('the first failure cancels the rest, and those that come later', async () => {
  const [scope, running, queued] = [new TaskScope(newPool()), new Turnstile(), new Turnstile()];
  const sibling = scope.submit(running.pass());
  await running.until('entered');
  scope.submit(gated.fail('first'));
  await expect(scope.join()).rejects.toThrow('first');
  const late = scope.submit(queued.count());
  await scope[Symbol.asyncDispose]();
  expect([sibling.state, running.left, late.state, queued.entered]).toEqual(['cancelled', 1, 'cancelled', 0]);
});

test('close waits until a task that ignores its interrupt has lost its thread', async () => {
  const [pool, gate] = [newPool({ interruptGraceMs: 50 }), new Gate()];
  const scope = new TaskScope(pool);
  scope.submit(tasks.hold(gate.words));
  await gate.reachedBy(1);
  await scope.close();
  expect(pool.stats()).toMatchObject({ threadRestarts: 1, activeThreads: 0, cancelled: 1 });
});

test.each([
  ['a timeout', (scope) => scope.join(-1), TimeoutError],
  ['a signal', (scope) => scope.join({ signal: AbortSignal.abort() }), DOMException],
  ['shutdownNow', (scope, pool) => pool.shutdownNow() && scope.join(), CancellationError],
])('%s fails the scope', async (_, end, errorClass) => {
  const pool = newPool();
  pool.pause();
  const scope = new TaskScope(pool);
  const future = scope.submit(gated.echo(1));
  expect([await failureOf(end(scope, pool)), future.state]).toEqual([expect.any(errorClass), 'cancelled']);
  await scope.close();
});

test('close waits for the forks of its tasks too', async () => {
  const [scope, cells] = [new TaskScope(stoppedAfterTest(new ForkJoinPool({ parallelism: 2 }))), sharedWords(2)];
  scope.submit(taskModule(fixture('pool/endings.mjs')).leaveFork(cells));
  await expect(scope.join()).rejects.toThrow('left');
  Atomics.store(cells, 0, 1);
  await scope.close();
  expect(Atomics.load(cells, 1)).toBe(0);
});
