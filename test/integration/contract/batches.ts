import { CompletableFuture, ExecutionError, ExecutorCompletionService, TimeoutError } from 'forkline';
import { expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf, range } from '../../support/pool.js';
import { occupied, type Subject } from './subject.js';

export function batches(subject: Subject) {
  test('invokeAll gives every future, done and in order', async () => {
    const futures = await subject.create().invokeAll([jobs.square(2), jobs.raise('no'), jobs.square(3)]);
    expect(futures.map((future) => future.state)).toEqual(['succeeded', 'failed', 'succeeded']);
    expect([futures[0].resultNow(), futures[1].exceptionNow(), futures[2].resultNow()]).toEqual([4, 'no', 9]);
  });

  test('at their timeout, invokeAll and invokeAny cancel what is unfinished', async () => {
    const { executor } = await occupied(subject);
    const [future] = await executor.invokeAll([jobs.square(2)], { timeoutMs: 20 });
    expect(future.state).toBe('cancelled');
    expect(await failureOf(executor.invokeAny([jobs.square(2)], { timeoutMs: 20 }))).toBeInstanceOf(TimeoutError);
    expect(executor.stats()).toMatchObject({ cancelled: 2, queued: 0 });
  });

  test('invokeAny gives the first success and cancels the rest, or fails if none succeeds', async () => {
    const executor = subject.create();
    expect(await executor.invokeAny([jobs.raise('no'), jobs.square(3), new Journal().hold()])).toBe(9);
    expect(executor.stats()).toMatchObject({ failed: 1, succeeded: 1, cancelled: 1 });
    expect(await failureOf(executor.invokeAny([jobs.raise('a'), jobs.raise('b')]))).toBeInstanceOf(ExecutionError);
  });

  test('map reads an endless source lazily, in order, and leaves nothing behind', async () => {
    const executor = subject.create();
    let read = 0;
    function* naturals() {
      for (;;) yield read++;
    }
    const squares = [];
    for await (const square of executor.map(naturals(), (n) => jobs.square(n), { concurrency: 16 })) {
      if (squares.push(square) === 100) break;
    }
    expect(squares).toEqual(range(100).map((n) => n * n));
    expect(read).toBeLessThanOrEqual(117);
    expect(executor.stats()).toMatchObject({ queued: 0, running: 0 });
  });

  test('the completion service gives tasks as they finish', async () => {
    const { executor, release } = await occupied(subject);
    const service = new ExecutorCompletionService(executor);
    service.submit(jobs.raise('last'));
    service.submit(jobs.echo('first'), { priority: 1 });
    await release();
    const completions = [];
    for await (const completion of service) completions.push(completion);
    expect(completions).toMatchObject([
      { status: 'fulfilled', value: 'first' },
      { status: 'rejected', reason: 'last' },
    ]);
  });

  test('CompletableFuture stages run on the executor', async () => {
    const executor = subject.create();
    const result = await CompletableFuture.supplyAsync(jobs.square(2), executor)
      .thenApplyAsync((n) => jobs.square(n), executor)
      .thenApplyAsync((n) => jobs.raise(n + 1), executor)
      .exceptionally((thrown) => `recovered from ${thrown}`);
    expect([result, executor.stats().submitted]).toEqual(['recovered from 17', 3]);
  });
}
