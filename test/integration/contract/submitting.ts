import {
  ExecutionError,
  FutureTask,
  registerError,
  SerializationError,
  TaskLoadError,
  TimeoutError,
  WorkerLostError,
} from 'forkline';
import { expect, test } from 'vitest';
import { BillingError } from '../../fixtures/contract/errors.mjs';
import { jobs } from '../../support/journal.js';
import { expectCountsAddUp, failureOf, range } from '../../support/pool.js';
import { occupied, type Subject } from './subject.js';

export function submitting(subject: Subject) {
  test('a future gives its value, and the counts follow', async () => {
    const executor = subject.create();
    const futures = range(50).map((n) => executor.submit(jobs.square(n)));
    expectCountsAddUp(executor);
    expect(await Promise.all(futures)).toEqual(range(50).map((n) => n * n));
    expect(new Set(futures.map((future) => future.id)).size).toBe(50);
    expect([futures[7].state, futures[7].resultNow()]).toEqual(['succeeded', 49]);
    expect(executor.stats()).toMatchObject({ submitted: 50, succeeded: 50, queued: 0, running: 0 });
  });

  test('a task knows the id of its future', async () => {
    const future = subject.create().submit(jobs.ownId());
    expect(await future).toBe(future.id);
  });

  test('values arrive as structuredClone gives them, and a Buffer stays a Buffer', async () => {
    const shared = { n: -0 };
    const value: Record<string, unknown> = {
      numbers: [Number.NaN, -Infinity, 2n ** 70n, undefined, null],
      text: 'größe \u0000 \ud800 😀',
      twice: [shared, shared],
      collections: new Map([[new Date(5), new Set([/a/gi])]]),
      floats: new Float64Array([1.5, -2]),
    };
    value.self = value;
    const [copy, buffer] = await subject.create().submit(jobs.echo([value, Buffer.from('abc')]));
    expect(copy).toStrictEqual(structuredClone(value));
    expect(copy.self).toBe(copy);
    expect(copy.twice[0]).toBe(copy.twice[1]);
    expect(buffer).toStrictEqual(Buffer.from('abc'));
  });

  test('arguments are captured at submit', async () => {
    const list = [1];
    const future = subject.create().submit(jobs.echo(list));
    list.push(2);
    expect(await future).toEqual([1]);
  });

  test('an error keeps its message, stack, cause, properties and registered class', async () => {
    registerError(BillingError);
    const future = subject.create().submit(jobs.decline());
    const error = await failureOf(future);
    expect(error).toBeInstanceOf(BillingError);
    expect(error).toMatchObject({ message: 'declined', code: 'E_CARD', amount: 12n });
    expect(error.stack).toContain('jobs.mjs');
    expect(error.cause).toBeInstanceOf(RangeError);
    const wrapped = await failureOf(future.get());
    expect(wrapped).toBeInstanceOf(ExecutionError);
    expect(wrapped.cause).toBe(error);
  });

  test.each([['text'], [undefined], [{ reason: [1] }]])('a thrown %j arrives whole', async (thrown) => {
    expect(await failureOf(subject.create().submit(jobs.raise(thrown)))).toEqual(thrown);
  });

  test('what cannot be copied is named, and fails only its own task', async () => {
    const executor = subject.create();
    expect(() => executor.submit(jobs.echo({ done: () => {} }))).toThrow(/args\[0\]\.done is a function/);
    const error = await failureOf(executor.submit(jobs.unsendable()));
    expect(error).toBeInstanceOf(SerializationError);
    expect(error.message).toContain('result.handlers[0]');
    expect(await executor.submit(jobs.square(3))).toBe(9);
    expect(executor.stats().submitted).toBe(2);
  });

  test('a misspelt option or export is named', async () => {
    const executor = subject.create();
    expect(() => executor.submit(jobs.echo(1), { timeout: 5 } as never)).toThrow(/"timeout" is not an option/);
    const error = await failureOf(executor.submit(jobs.sqare(1)));
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toMatch(/"sqare" is not an exported function.*square/);
  });

  test('a task that ends its thread fails, and the next one runs', async () => {
    const executor = subject.create();
    const [lost, next] = [executor.submit(jobs.exit()), executor.submit(jobs.square(4))];
    expect(await failureOf(lost)).toBeInstanceOf(WorkerLostError);
    expect(await next).toBe(16);
  });

  test('a higher priority runs first, and equal ones in order', async () => {
    const { executor, journal, release } = await occupied(subject);
    const priorities = { low: -1, first: 0, high: 5, second: undefined, third: 0 };
    const futures = Object.entries(priorities).map(([name, priority]) =>
      executor.submit(journal.note(name), { priority }),
    );
    await release();
    await Promise.all(futures);
    expect(journal.lines.slice(2)).toEqual(['high', 'first', 'second', 'third', 'low']);
  });

  test('time in the queue does not count against timeoutMs, and get() times out alone', async () => {
    const { executor, release } = await occupied(subject);
    const future = executor.submit(jobs.square(5), { timeoutMs: 300 });
    expect(await failureOf(future.get(350))).toBeInstanceOf(TimeoutError);
    await expect.poll(() => future.state).toBe('queued');
    await release();
    expect(await future).toBe(25);
  });

  test('reports arrive in order, and the last of a flood is kept', async () => {
    const executor = subject.create();
    const steps = [];
    for await (const { step } of executor.submit(jobs.countTo(20)).updates<{ step: number }>()) steps.push(step);
    expect(steps).toEqual(range(20).map((n) => n + 1));
    const flood = executor.submit(jobs.countTo(20_000));
    await flood;
    expect(flood.latest).toEqual({ step: 20_000 });
  });

  test('a FutureTask that has been cancelled is accepted and skipped', async () => {
    const executor = subject.create();
    const cancelled = new FutureTask(jobs.square(7));
    cancelled.cancel();
    expect(executor.submit(cancelled)).toBe(cancelled);
    await executor.close();
    expect(executor.stats()).toMatchObject({ submitted: 0, succeeded: 0 });
  });

  test('a negative timeoutMs is a time that has passed', async () => {
    await expect(subject.create().submit(jobs.square(2), { timeoutMs: -5 })).rejects.toBeInstanceOf(TimeoutError);
  });

  test('put, execute and a FutureTask all run their task', async () => {
    const errors: unknown[] = [];
    const executor = subject.create({ onError: (error) => errors.push(error) });
    const { future } = await executor.put(jobs.square(6));
    const own = new FutureTask(jobs.square(7));
    expect(executor.submit(own)).toBe(own);
    executor.execute(jobs.raise('lost'));
    await executor.close();
    expect([future.resultNow(), own.resultNow(), errors]).toEqual([36, 49, ['lost']]);
  });
}
