import {
  CancellationError,
  CompletableFuture,
  ForkJoinPool,
  RejectedExecutionError,
  type Task,
  TaskScope,
  ThreadPoolExecutor,
  TimeoutError,
  taskModule,
} from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { failureOf, Gate, sharedWords, stoppedAfterTest, tasks } from '../../support/pool.js';
import { gated, Turnstile } from '../../support/turnstile.js';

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

test.each<[string, (overflow: ThreadPoolExecutor, task: Task) => PromiseLike<unknown>]>([
  ['a future', (overflow, task) => overflow.submit(task)],
  ['a stage', (overflow, task) => CompletableFuture.supplyAsync(task, overflow)],
  ['a promise', async (overflow, task) => overflow.submit(task)],
])('close waits for a task that the rejection policy has handed on as %s', async (_, handOn) => {
  const overflow = newPool({ interruptGraceMs: 60_000 });
  const pool = newPool({ rejection: (task: Task) => handOn(overflow, task) });
  pool.shutdown();
  const [scope, gate] = [new TaskScope(pool), new Gate()];
  scope.submit(tasks.hold(gate.words));
  await gate.reachedBy(1);
  const closed = scope.close();
  expect(await Promise.race([closed, overflow.submit(gated.echo('open'))])).toBe('open');
  gate.open();
  await closed;

  // The scope has failed, so nothing more is handed on.
  const failed = new TaskScope(pool);
  await failureOf(failed.submit(gated.fail('no')));
  const { submitted } = overflow.stats();
  expect([failed.submit(gated.echo(1)).state, overflow.stats().submitted]).toEqual(['cancelled', submitted]);
});
