import { once } from 'node:events';
import { ExecutionError, registerError, SerializationError, TimeoutError, taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { QuotaError } from '../../fixtures/pool/tasks.mjs';
import { fixture } from '../../support/fixtures.js';
import { failureOf, poolForTest, tasks } from '../../support/pool.js';

test('an error keeps its name, message, stack, cause and properties, and once registered its class', async () => {
  const pool = poolForTest();
  const error = await failureOf(pool.submit(tasks.failWithSubclass()));
  expect(error).toBeInstanceOf(RangeError);
  expect(error).not.toBeInstanceOf(QuotaError);
  expect(error).toMatchObject({ name: 'QuotaError', message: 'over quota', code: 'E_QUOTA' });
  expect(error.limits).toEqual(new Map([['files', 10n]]));
  expect(error.stack).toMatch(/over quota\n\s+at .*failWithSubclass .*tasks\.mjs:\d+/);
  expect(error.cause).toBeInstanceOf(TypeError);
  expect(error.cause).toMatchObject({ message: 'disk', errno: 28, cause: 'full' });
  registerError(QuotaError);
  expect(await failureOf(pool.submit(tasks.failWithSubclass()))).toBeInstanceOf(QuotaError);
});

test('on a thread, an error whose stack has been read keeps no object of its calls alive', async () => {
  const [pool, leaving] = [poolForTest(), taskModule(fixture('pool/kept-errors.mjs'))];
  expect([await pool.submit(leaving.logError()), await pool.submit(leaving.dropFailedFuture())]).toEqual([true, true]);
});

test('a thrown value that is no error arrives as it is', async () => {
  const pool = poolForTest();
  for (const value of ['text', 0, null, undefined, false, { status: 404 }, [1n]]) {
    const future = pool.submit(tasks.fail(value));
    expect(await failureOf(future)).toEqual(value);
    expect(future.state).toBe('failed');
  }
});

test('aggregates, cyclic causes and DOMExceptions arrive whole', async () => {
  const pool = poolForTest();
  const sent = new AggregateError([new SyntaxError('a'), new TimeoutError('b')], 'both');
  sent.cause = sent;
  const error = await failureOf(pool.submit(tasks.fail(sent)));
  expect(error).toBeInstanceOf(AggregateError);
  expect(error.cause).toBe(error);
  expect(error.errors).toEqual([expect.any(SyntaxError), expect.any(TimeoutError)]);
  const aborted = await failureOf(pool.submit(tasks.failWithDomException()));
  expect(aborted).toBeInstanceOf(DOMException);
  expect(aborted).toMatchObject({ name: 'AbortError', code: 20 });
});

test('an error that holds a function still arrives', async () => {
  const error = await failureOf(poolForTest().submit(tasks.failWithFunctionInside()));
  expect(error).toMatchObject({ message: 'request failed', config: { url: '/a', retry: '[a function]' } });
});

test("await throws the task's own error, and get wraps it", async () => {
  const future = poolForTest().submit(tasks.failLater('late'));
  const wrapped = await failureOf(future.get());
  expect(wrapped).toBeInstanceOf(ExecutionError);
  expect(wrapped.cause).toBe(await failureOf(future));
  expect(future.exceptionNow()).toMatchObject({ message: 'late' });
});

test('a result that holds a function fails that task alone, and names the path', async () => {
  const pool = poolForTest();
  const [bad, good] = [pool.submit(tasks.returnFunction()), pool.submit(tasks.add(1, 2))];
  const error = await failureOf(bad);
  expect(error).toBeInstanceOf(SerializationError);
  expect(error.message).toContain('result.rows[1].format is a function');
  expect(await good).toBe(3);
  expect(pool.stats().threadRestarts).toBe(0);
});

test('failures of execute go to onError, and those of submit do not', async () => {
  const seen: unknown[] = [];
  const pool = poolForTest({ onError: (error, task) => seen.push([error, task.name]) });
  pool.submit(tasks.fail('submitted'));
  pool.execute(tasks.fail('executed'));
  pool.execute(tasks.add(1, 2));
  await pool.close();
  expect(seen).toEqual([['executed', 'tasks.fail']]);
  expect(pool.stats()).toMatchObject({ failed: 2, succeeded: 1 });
});

test('without onError, a failure of execute is a process warning', async () => {
  const warned = once(process, 'warning');
  poolForTest({ name: 'mail' }).execute(tasks.failLater('no server'));
  expect((await warned)[0]).toMatchObject({
    name: 'ForklineWarning',
    message: 'tasks.failLater failed on "mail": no server',
  });
});
