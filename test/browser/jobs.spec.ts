// The four things that people open the dashboard to do.
import { expect, expectAccessible, figure, goTo, region, test } from './harness.js';

test("an unhealthy executor is noticed, and leads to the stuck task's stack", async ({ page, serve }) => {
  const { url, api } = await serve();
  await page.goto(url);
  await expect(page.getByText('Healthy: no warnings on 3 executors.')).toBeVisible();

  await api.workloads.submit.mutate({ executor: 'pool', workload: 'stuckLoop', count: 1 });
  const warning = page.getByRole('list', { name: 'Warnings' }).getByRole('listitem').filter({ hasText: 'stuckLoop' });
  await warning.getByRole('link', { name: 'Stack' }).click();
  await expect(page.getByRole('list', { name: 'Stack' })).toContainText('stuckLoop');

  await page.getByRole('button', { name: 'Profile for 2 s' }).click();
  await expect(
    page.getByRole('figure', { name: 'Flame graph' }).getByRole('button', { name: /^stuckLoop/ }),
  ).toBeVisible();
  // Another render of the drawer must not pass for a zoom.
  await page.evaluate(() => history.replaceState(null, '', `${location.search}&window=5m`));
  await expect(page.getByRole('radio', { name: '5m', exact: true })).toBeChecked();
  await expect(page.getByRole('button', { name: 'Show all' })).toBeHidden();
  await expectAccessible(page);
  await page.keyboard.press('Escape');

  await warning.getByRole('link', { name: 'Task' }).click();
  await page.getByRole('button', { name: 'Cancel task' }).click();
  await expect(page.getByRole('list', { name: 'State history' })).toContainText('Cancelled');
  await expect(figure(region(page, 'Executor pool'), 'Cancelled')).toHaveText('1');
});

test('submitted workloads reach their exact totals, which are those of /metrics', async ({ page, serve }) => {
  const { url } = await serve();
  await page.goto(url);
  await page.getByRole('link', { name: 'Run a workload' }).click();
  const run = async (task: string, count: string) => {
    await page.getByLabel('Task', { exact: true }).selectOption({ label: task });
    await page.getByLabel('Tasks', { exact: true }).fill(count);
    await page.getByRole('button', { name: 'Run workload' }).click();
    const row = region(page, 'Runs').getByRole('listitem', { name: task });
    await expect(row).toContainText('Done');
    return row;
  };

  await page.getByLabel('Up to').fill('1,000');
  await expect(figure(await run('Count primes', ' 10 000 '), 'Succeeded')).toHaveText('10,000');
  await expect(figure(await run('Fail', '3'), 'Failed')).toHaveText('3');

  await goTo(page, 'Overview');
  await expect(page.getByRole('heading', { name: 'Overview' })).toBeVisible();
  const totals = { Queued: '0', Running: '0', Succeeded: '10,000', Failed: '3', Cancelled: '0' };
  const metrics = (await (await fetch(`${url}/metrics`)).text()).split('\n');
  for (const [state, total] of Object.entries(totals)) {
    await expect(figure(region(page, 'Executor pool'), state)).toHaveText(total);
    const line = metrics.find(
      (text) =>
        text.startsWith('executor_futures{') &&
        text.includes('name="pool"') &&
        text.includes(`state="${state.toLowerCase()}"`),
    );
    expect(line?.split(' ').at(-1)).toBe(total.replace(',', ''));
  }
});

test('a slow percentile leads to its task and its waterfall', async ({ page, serve }) => {
  const { url, api } = await serve();
  await page.goto(url);
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 30 });
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'pipeline', count: 1, params: { kilobytes: 4096 } });
  await expect.poll(async () => (await api.executors.list.query())[0].succeeded).toBe(31);

  await figure(region(page, 'Executor pool'), 'Run time p99').getByRole('link').click();
  const slow = page.getByRole('table', { name: 'Tasks at p99 and slower' });
  await expect(slow.getByRole('link').first()).toHaveText('workloads.pipeline');
  await slow.getByRole('link').first().click();

  const rows = page.getByRole('figure', { name: 'Waterfall' }).locator('summary');
  await expect(rows).toHaveText([/^Queue wait/, /^Run on thread/, /\d/, /\d/, /\d/, /\d/, /^Result wait/]);
  await expectAccessible(page);

  await page.keyboard.press('Escape');
  // The chart follows the tasks by up to a second, and until then its last bar is another's.
  await expect(page.getByText('31 tasks, log scale')).toBeVisible();
  await page
    .getByRole('button', { name: /: 1 task$/ })
    .last()
    .click();
  await expect(page.getByRole('table', { name: /^Tasks of/ })).toContainText('workloads.pipeline');

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Export for Perfetto' }).click(),
  ]);
  const trace = JSON.parse(Buffer.concat(await (await download.createReadStream()).toArray()).toString());
  expect(trace.traceEvents).toContainEqual(expect.objectContaining({ name: 'workloads.pipeline' }));
});
