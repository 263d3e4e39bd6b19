// From a warning to the evidence behind it.
import { expect, expectAccessible, expectToFit, fixture, goTo, region, test } from './harness.js';

test('a warning names a key, which leads to its tasks, their cost, and what more threads would do', async ({
  page,
  start,
}) => {
  const { url } = await start(fixture('faults.mjs'));
  await page.goto(`${url}/executor/?name=keyed`);
  const warning = page.getByRole('list', { name: 'Warnings' }).getByRole('listitem').filter({ hasText: 'tenant-7' });
  await expect(warning).toContainText('troubleshooting.md#hot-key');
  await expect(region(page, 'Top queued keys').getByRole('row', { name: 'tenant-7' })).toContainText('100%');
  await expect(region(page, 'Cost of a task').getByRole('row', { name: 'waitFor' })).toContainText(/4(\.\d+)? KB/);
  await expectAccessible(page);
  await warning.getByRole('link', { name: 'All of this key' }).click();
  await expect(page.getByRole('table', { name: 'Tasks of key tenant-7' }).getByRole('row').nth(1)).toContainText(
    'tenant-7',
  );

  await goTo(page, 'narrow');
  await expect(region(page, 'Threads')).toContainText('recycled after 100,000 tasks: 0 so far');
  await page.getByLabel('Number of threads').fill('5');
  const predictions = page.getByRole('table', { name: 'Predictions' });
  await expect(async () => {
    await page.getByRole('button', { name: 'Replay' }).click();
    await expect(predictions.getByRole('row', { name: /^5 / })).toContainText('Keeps up', { timeout: 1000 });
  }).toPass({ timeout: 30_000 });
  await expect(predictions.getByRole('row', { name: /^1 / })).toContainText('arrive faster');
  await page.setViewportSize({ width: 360, height: 740 });
  await expect(() => expectToFit(page)).toPass();
});

test('a stall whose warning has gone can still be reached from the overview', async ({ page, start }) => {
  const { url } = await start(fixture('past-stall.mjs'));
  await page.goto(url);
  await expect(page.getByText('A Piscina pool appears once it is imported from forkline/piscina.')).toBeVisible();
  await page.getByRole('link', { name: /^Longest stall in the last hour: [\d.]+ s, at / }).click();
  await expect(page.getByRole('list', { name: 'Stalls' })).toContainText('longest');
});

test("a stall shows its line of code, and a thread's allocations show who keeps memory", async ({ page, start }) => {
  test.skip(process.platform === 'win32', 'Windows has no SIGUSR2');
  const { url, child } = await start(fixture('faults.mjs'));
  await page.goto(url);
  await expect(page.getByRole('status')).toHaveText('Live');
  child.kill('SIGUSR2');
  const warning = page
    .getByRole('list', { name: 'Warnings' })
    .getByRole('listitem')
    .filter({ hasText: 'renderReport' });
  await expect(warning.first()).toContainText('Date.now() < until');
  await warning.getByRole('link', { name: 'Main thread' }).click();
  await expect(page.getByRole('list', { name: 'Stalls' })).toContainText(
    /renderReport test.browser.fixtures.faults.mjs:\d+/,
  );

  await page.goto(`${url}/executor/?name=leaky`);
  await page.getByRole('link', { name: 'Stack, profile' }).click();
  await expect(page.getByRole('dialog').getByRole('figure', { name: 'Size' })).toBeVisible();
  await page.getByRole('button', { name: 'Sample for 2 s' }).click();
  await page.getByRole('button', { name: 'Profile for 2 s' }).click();
  await expect(page.getByRole('figure', { name: 'Allocations' }).getByRole('button', { name: /^hoard/ })).toBeVisible();
  const idle = page.getByRole('figure', { name: 'Flame graph' }).getByRole('button', { name: /^\(idle\)/ });
  await expect(idle).toBeVisible();
  await page.getByLabel('Hide idle time').check();
  await expect(idle).toBeHidden();
  await expectAccessible(page);
});

test('a pool that has not grown shows its real size, its rejections and its slow module', async ({ page, start }) => {
  const { url } = await start(fixture('figures.mjs'));
  await page.goto(`${url}/executor/?name=elastic`);
  const predictions = page.getByRole('table', { name: 'Predictions' });
  const replayed = (row: RegExp, text: RegExp) =>
    expect(async () => {
      await page.getByRole('button', { name: 'Replay' }).click();
      await expect(predictions.getByRole('row', { name: row })).toContainText(text, { timeout: 500 });
    }).toPass({ timeout: 30_000 });
  await replayed(/Now/, /^2 Now.*Keeps up/);
  await goTo(page, 'bounded');
  await page.getByLabel('Number of threads').fill('3');
  await replayed(/^3 /, /arrive faster than they can end, and \d+% are rejected/);
  await page.goto(`${url}/tasks/?task=1`);
  await expect(page.getByRole('dialog')).toContainText('Module load');
});

test('a task that was tried again shows each attempt', async ({ page, start }) => {
  const { url } = await start(fixture('retrying.mjs'));
  await page.goto(`${url}/tasks/`);
  await page.getByRole('row', { name: 'jobs.decline' }).getByText('jobs.decline').first().click();
  const attempts = page.getByRole('list', { name: 'Attempts' }).getByRole('listitem');
  await expect(attempts).toHaveText([/^1.*declined/, /^2.*declined/, /^3.*declined/]);
  await expect(page.getByRole('dialog')).toContainText(/Attempt 1.*Attempt 2.*Retry wait.*tenant-7/);
  expect(await (await fetch(`${url}/metrics`)).text()).toContain('executor_retries_total{name="billing"} 2');
});
