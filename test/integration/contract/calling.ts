import { AsyncLocalStorage } from 'node:async_hooks';
import { trace } from '@opentelemetry/api';
import { SerializationError, TimeoutError, taskModule, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { CardError } from '../../fixtures/contract/errors.mjs';
import { fixture } from '../../support/fixtures.js';
import { Journal, jobs } from '../../support/journal.js';
import { range } from '../../support/pool.js';
import { idOf, parentOf, recordSpans } from '../../support/tracing.js';
import type { PoolSubject } from './subject.js';

export const calls = taskModule(fixture('contract/calls.mjs'));
const echo = (value: unknown) => value;
const never = () => new Promise(() => {});

export function calling(create: PoolSubject) {
  test('a task, and the setup, call what the pool lists and nothing else', async () => {
    const heard: unknown[] = [];
    const expose = {
      echo,
      hear: (word: string) => heard.push(word),
      late: (n: number) => new Promise((resolve) => setTimeout(resolve, 3 - (n % 3), 2 * n)),
      unsendable: () => () => {},
      decline() {
        throw Object.assign(new CardError('declined', { cause: new RangeError('over the limit') }), { amount: 12n });
      },
    };
    const pool = create(1, { expose, setup: calls.call('hear', 'setup') });
    const value = { url: new URL('https://example.com/a'), bytes: Buffer.alloc(300_000, 7), map: new Map([[1, 2n]]) };
    const back = await pool.submit(calls.call('echo', value));
    expect([back.url.href, back.bytes.equals(value.bytes), back.map]).toEqual([value.url.href, true, value.map]);
    expect(await pool.submit(calls.callAll('late', range(50)))).toEqual(range(50).map((n) => 2 * n));
    expect(await pool.submit(calls.catchDecline())).toEqual([true, 12n, 'over the limit']);
    expect(heard).toEqual(['setup']);
    for (const name of ['missing', 'constructor', '__proto__']) {
      await expect(pool.submit(calls.call(name))).rejects.toThrow(/is not exposed by .* It exposes: echo, hear/);
    }
    await expect(pool.submit(calls.call('unsendable'))).rejects.toThrow(SerializationError);
    await expect(pool.submit(calls.sendFunction())).rejects.toThrow('host().echo: args[0] is a function');
    expect(() => create(1, { expose: { limit: 5 as never } })).toThrow('expose.limit must be a function');
  });

  test('a call ends with its task, and a failure that comes later is reported', async () => {
    const [errors, failLater]: [unknown[], ((error: unknown) => void)[]] = [[], []];
    const hold = () => new Promise((_, reject) => failLater.push(reject));
    const options = { expose: { never, hold }, interruptGraceMs: 60_000 };
    const pool = create(1, { ...options, onError: (error) => errors.push(error) });
    const [interrupted, ended] = [new Journal(), new Journal()];
    await expect(pool.submit(calls.noteFailure(interrupted.path, 'never'), { timeoutMs: 50 })).rejects.toThrow(
      TimeoutError,
    );
    await interrupted.has('InterruptedError');
    await pool.submit(calls.leave(ended.path, 'hold'));
    await ended.has('InterruptedError');
    await expect.poll(() => failLater.length).toBe(2);
    failLater[0]('after its task');
    await expect.poll(() => errors).toEqual(['after its task']);
    expect(pool.stats().threadRestarts).toBe(0);
    await expect(pool.submit(jobs.exit())).rejects.toThrow(WorkerLostError);
    await pool.close();
    failLater[1]('after its pool');
    await expect.poll(() => errors).toEqual(['after its task', 'after its pool']);
  });

  test("a call is a span under its task's, and sees no other request's context", async () => {
    const { one, inRequest } = recordSpans();
    const requests = new AsyncLocalStorage();
    const query = () => {
      trace.getTracer('test').startSpan('query').end();
      return requests.getStore();
    };
    const pool = create(1, { expose: { query } });
    await requests.run('first', () => pool.submit(jobs.echo(0)));
    expect(await inRequest(() => pool.submit(calls.call('query')))).toBeUndefined();
    expect(parentOf(one('host.query'))).toBe(idOf(one('calls.call')));
    expect(parentOf(one('query'))).toBe(idOf(one('host.query')));
  });
}
