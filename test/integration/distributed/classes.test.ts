import { taskModule } from 'forkline';
import { describe, expect, test } from 'vitest';
import { Money, Order } from '../../fixtures/classes.mjs';
import { fixture } from '../../support/fixtures.js';
import { failureOf } from '../../support/pool.js';
import { executorForTest, redisForTest, redisProgram, workerForTest } from '../../support/redis.js';

describe.skipIf(!redisProgram)('registered classes', () => {
  test("instances pass through a worker whose main thread does not load the task's module", async () => {
    const { url } = await redisForTest();
    await workerForTest(url, 'q', ['--tasks', fixture('classes.mjs')]);
    const executor = executorForTest(url, 'q');
    const orders = taskModule(fixture('classes.mjs'));
    const order = new Order(new Money(21), new URL('https://example.com/order'));
    const future = executor.submit(orders.double(order, order, order));
    const [doubled, first, second] = await future;
    expect([doubled.constructor, doubled.price.cents, doubled.link.pathname]).toEqual([Order, 42, '/doubled']);
    expect([first === second, future.latest.cents]).toEqual([true, 21]);
    expect((await failureOf(executor.submit(orders.decline(order)))).order.doubled().price.cents).toBe(42);
    await expect(executor.submit(orders.ofThisThread())).rejects.toThrow('registerClass(Local)');
  });
});
