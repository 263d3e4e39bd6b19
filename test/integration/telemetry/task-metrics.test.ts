import { taskModule } from 'forkline';
import { registerMetrics } from 'forkline/prometheus';
import { Registry, register } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { orders } from '../../fixtures/counted.mjs';
import { fixture } from '../../support/fixtures.js';
import { monitorForTest } from '../../support/monitor.js';
import { failureOf, poolForTest, range } from '../../support/pool.js';

const counted = taskModule(fixture('counted.mjs'));

const linesOf = (text: string) => text.match(/^(?:order|boots).*/gm)?.sort();

const expected = (onMain: number, inTasks: number, small: number) =>
  [
    `orders_total{code="200",shop="a"} ${onMain + inTasks}`,
    `order_items_bucket{le="1"} ${small}`,
    `order_items_bucket{le="10"} ${inTasks}`,
    `order_items_bucket{le="+Inf"} ${inTasks}`,
    `order_items_sum ${small + 5 * (inTasks - small)}`,
    `order_items_count ${inTasks}`,
  ].sort();

test("what tasks count is summed with the main thread's figures, and outlives their threads", async () => {
  const { url } = await monitorForTest();
  const own = new Registry();
  for (const registry of [register, own]) onTestFinished(registerMetrics(registry));
  const scrape = async (accept = '') => linesOf(await (await fetch(`${url}/metrics`, { headers: { accept } })).text());
  orders.inc({ code: 200, shop: 'a' }, 100);

  const recycled = poolForTest({ threads: 2, recycleAfterTasks: 4 });
  await Promise.all(range(10).map(() => recycled.submit(counted.order(5))));
  await recycled.close();
  expect(await scrape()).toEqual(expected(100, 10, 0));

  const pool = poolForTest();
  await Promise.all([pool.submit(counted.order(1)), pool.submit(counted.order(1))]);
  await expect.poll(scrape).toEqual(expected(100, 12, 2));
  await Promise.all([pool.submit(counted.reset()), pool.submit(counted.order(1))]);
  await expect.poll(scrape).toEqual(expected(100, 13, 3));
  await failureOf(pool.submit(counted.exit()));

  expect(await scrape('application/openmetrics-text')).toEqual(expected(100, 13, 3));
  expect(linesOf(await own.metrics())).toEqual(expected(100, 13, 3));
  expect(linesOf(await register.metrics())).toEqual(['boots_total 1', ...expected(100, 13, 3)]);
  const inJson = (await register.getMetricsAsJSON()).find(({ name }) => name === 'orders_total');
  expect(inJson?.values).toMatchObject([{ value: 113 }]);
});
