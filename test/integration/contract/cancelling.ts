import { CancellationError, RejectedExecutionError, TimeoutError } from 'forkline';
import { expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf, untilRunning } from '../../support/pool.js';
import { occupied, type Subject } from './subject.js';

export function cancelling(subject: Subject) {
  test('a task cancelled in the queue never runs', async () => {
    const { executor, journal, release } = await occupied(subject);
    const unwanted = executor.submit(journal.note('unwanted'));
    await subject.caughtUp?.(executor);
    expect([unwanted.cancel(), unwanted.cancel(), unwanted.state]).toEqual([true, false, 'cancelled']);
    await release();
    await executor.submit(journal.note('wanted'));
    expect(journal.lines).toEqual(['held', 'held released', 'wanted']);
    expect(await failureOf(unwanted)).toBeInstanceOf(CancellationError);
  });

  test('cancel(true) settles at once, interrupts, and keeps the last report', async () => {
    const { journal, held } = await occupied(subject);
    await expect.poll(() => held.latest).toBe('holding');
    held.cancel(true);
    expect([held.state, held.latest]).toEqual(['cancelled', 'holding']);
    await journal.has('held interrupted');
  });

  test('cancel(false) lets a running task finish', async () => {
    const { executor, journal, held, release } = await occupied(subject);
    held.cancel(false);
    await release();
    await executor.submit(journal.note('next'));
    expect([held.state, journal.lines]).toEqual(['cancelled', ['held', 'held released', 'next']]);
  });

  test('a signal interrupts its task, and one that is already aborted stops it from starting', async () => {
    const executor = subject.create();
    const journal = new Journal();
    const controller = new AbortController();
    const running = executor.submit(journal.hold(), { signal: controller.signal });
    await journal.has('held');
    controller.abort('enough');
    const late = executor.submit(journal.note('late'), { signal: controller.signal });
    expect(await failureOf(running)).toMatchObject({ name: 'CancellationError', cause: 'enough' });
    await executor.submit(journal.note('next'));
    expect([late.state, journal.lines]).toEqual(['cancelled', ['held', 'held interrupted', 'next']]);
  });

  test('a task past its timeoutMs fails, and one that ignores the interrupt loses its thread', async () => {
    const executor = subject.create();
    const error = await failureOf(executor.submit(jobs.spin(60_000), { timeoutMs: 20 }));
    expect(error).toBeInstanceOf(TimeoutError);
    expect(await executor.submit(jobs.square(2))).toBe(4);
  });

  test('shutdown refuses new tasks and finishes the accepted ones', async () => {
    const { executor, journal } = await occupied(subject);
    const queued = executor.submit(jobs.square(3));
    executor.shutdown();
    expect(() => executor.submit(jobs.square(4))).toThrow(RejectedExecutionError);
    await expect(executor.put(jobs.square(4))).rejects.toThrow(RejectedExecutionError);
    expect([executor.isShutdown(), await executor.awaitTermination(10)]).toEqual([true, false]);
    journal.open();
    expect([await executor.awaitTermination(), executor.isTerminated(), queued.resultNow()]).toEqual([true, true, 9]);
    expect(executor.stats()).toMatchObject({ submitted: 2, succeeded: 2, rejected: 2 });
  });

  test('shutdownNow cancels everything, and returns what never started', async () => {
    const executor = subject.create();
    const journal = new Journal();
    const held = executor.submit(journal.hold());
    await journal.has('held');
    await untilRunning(held);
    const tasks = [journal.note('a'), journal.note('b')];
    const queued = tasks.map((task) => executor.submit(task));
    expect(executor.shutdownNow()).toEqual(tasks);
    expect([held, ...queued].map((future) => future.state)).toEqual(['cancelled', 'cancelled', 'cancelled']);
    await executor.awaitTermination();
    await journal.has('held interrupted');
    expect(journal.lines).toEqual(['held', 'held interrupted']);
  });
}
