import { CancellationError, ExecutorCompletionService, ThreadPoolExecutor } from 'forkline';
import { afterAll, expect, test } from 'vitest';
import { stoppedAfterTest } from '../../support/pool.js';
import { gated, Turnstile } from '../../support/turnstile.js';

const pool = new ThreadPoolExecutor({ threads: 2 });
afterAll(() => pool.close());

async function valuesOf(service) {
  const values: unknown[] = [];
  for await (const { value } of service) values.push(value);
  return values;
}

test('gives tasks as they finish, with their futures', async () => {
  const service = new ExecutorCompletionService(pool);
  const gate = new Turnstile();
  const [slow, quick] = [service.submit(gate.pass('slow')), service.submit(gated.echo('quick'))];
  const first = await service.take();
  expect([first.future === quick, first.status, service.poll()]).toEqual([true, 'fulfilled', undefined]);
  gate.open();
  await slow;
  expect(service.poll()).toMatchObject({ status: 'fulfilled', value: 'slow' });
});

test('failed and cancelled tasks are delivered too', async () => {
  const service = new ExecutorCompletionService(pool);
  service.submit(new Turnstile().pass()).cancel(true);
  service.submit(gated.fail('bad'));
  expect(service.poll()).toMatchObject({ status: 'rejected', reason: expect.any(CancellationError) });
  expect(await service.poll(60_000)).toMatchObject({ status: 'rejected', reason: { message: 'bad' } });
});

test('takers are served in order, and a poll that gave up takes nothing', async () => {
  const service = new ExecutorCompletionService(pool);
  const [first, expired, second] = [service.take(), service.poll(1), service.take()];
  expect([await expired, await service.poll(0)]).toEqual([undefined, undefined]);
  await service.submit(gated.echo(1));
  service.submit(gated.echo(2));
  expect([await first, await second]).toMatchObject([{ value: 1 }, { value: 2 }]);
});

test('loops share the work, and all end when it is taken', async () => {
  const service = new ExecutorCompletionService(pool);
  expect(await valuesOf(service)).toEqual([]);
  const numbers = Array.from({ length: 500 }, (_, index) => index);
  for (const number of numbers) service.submit(gated.echo(number));
  const shares = await Promise.all([valuesOf(service), valuesOf(service), valuesOf(service)]);
  expect(shares.flat().sort()).toEqual(numbers.sort());
});

test('a loop goes on for tasks that it submits', async () => {
  const service = new ExecutorCompletionService<number>(pool);
  let last = 0;
  service.submit(gated.echo(1));
  for await (const { future } of service) {
    last = future.resultNow();
    if (last < 5) service.submit(gated.echo(last + 1));
  }
  expect(last).toBe(5);
});

test('a queue of your own decides the order', async () => {
  const stack: never[] = [];
  const service = new ExecutorCompletionService(pool, {
    push: (done: never) => stack.push(done),
    shift: () => stack.pop(),
  });
  for (const value of [1, 2, 3]) await service.submit(gated.echo(value));
  expect(await valuesOf(service)).toEqual([3, 2, 1]);
});

test('a refused submission is not waited for, and bad arguments are named', async () => {
  const service = new ExecutorCompletionService(pool);
  expect(() => service.submit(gated.echo(() => {}))).toThrow(/args\[0\]/);
  expect(await valuesOf(service)).toEqual([]);
  expect(() => service.poll(Number.NaN)).toThrow(/timeoutMs/);
  expect(() => new ExecutorCompletionService(null as never)).toThrow(/executor/);
  expect(() => new ExecutorCompletionService(pool, new Set() as never)).toThrow(/push and shift/);
});

test('put waits for room, and a loop waits for what is being put', async () => {
  const bounded = stoppedAfterTest(new ThreadPoolExecutor({ threads: 1, queueCapacity: 0 }));
  const service = new ExecutorCompletionService(bounded);
  const puts = [1, 2, 3].map((value) => service.put(gated.echo(value)));
  const abandoned = service.put(gated.echo(4), { signal: AbortSignal.abort() }).catch((error) => error);
  expect(await valuesOf(service)).toEqual([1, 2, 3]);
  expect([(await puts[2]).future.resultNow(), await abandoned]).toEqual([3, expect.any(CancellationError)]);
});

test('a taker that has given up takes nothing', async () => {
  const [service, controller] = [new ExecutorCompletionService(pool), new AbortController()];
  const abandoned = service.take({ signal: controller.signal }).catch((reason) => reason);
  const patient = service.take();
  controller.abort('enough');
  service.submit(gated.echo(1));
  expect([await abandoned, await patient]).toMatchObject(['enough', { value: 1 }]);
});
