import { launchOptions } from '../../scripts/product.mjs';
import { findProgram } from '../../scripts/programs.mjs';
import { expect, figure, fixture, region, test } from './harness.js';

// Under a name that is not localhost, a page on plain HTTP has none of the APIs of a secure context.
const options = launchOptions(findProgram);
test.use({
  launchOptions: options && { ...options, args: [...options.args, '--host-resolver-rules=MAP monitor.test 127.0.0.1'] },
  viewport: { width: 500, height: 400 },
});

test('ten visible tabs share one stream, and another takes it over from a tab that closes', async ({
  context,
  start,
}) => {
  const { url } = await start(fixture('host.mjs'), 'express');
  const base = `${url.replace('127.0.0.1', 'monitor.test')}/admin/forkline`;
  const streams = new Set();
  context.on('request', (request) => request.url().includes('/trpc/live') && streams.add(request));
  context.on('requestfailed', (request) => streams.delete(request));

  const first = await context.newPage();
  await first.goto(base);
  expect(await first.evaluate(() => isSecureContext)).toBe(false);
  await first.getByLabel('Token').fill('secret');
  await first.getByLabel('Token').press('Enter');
  await expect(first.getByRole('status')).toHaveText('Live');
  const others = await Promise.all(Array.from({ length: 9 }, () => context.newPage()));
  await Promise.all(others.map((tab) => tab.goto(base)));
  for (const tab of others) await expect(tab.getByRole('status')).toHaveText('Live');
  await expect.poll(() => streams.size).toBe(1);

  await first.close();
  const submitted = await fetch(`${url}/admin/forkline/trpc/workloads.submit`, {
    method: 'POST',
    headers: { authorization: 'Bearer secret', 'content-type': 'application/json' },
    body: JSON.stringify({ executor: 'pool', workload: 'noop', count: 2 }),
  });
  expect(submitted.status).toBe(200);
  for (const tab of others) await expect(figure(region(tab, 'Executor pool'), 'Succeeded')).toHaveText('2');
  await figure(region(others[8], 'Executor pool'), 'Succeeded').getByRole('link').click();
  await expect(others[8].getByText('2 matching tasks')).toBeVisible();
});
