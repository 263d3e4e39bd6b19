import { expect, expectAccessible, expectToFit, fixture, test } from './harness.js';

/** Each page, with something that it shows only once it has its data. */
const PAGES = {
  '/': 'figure',
  '/executor/?name=pool': 'table[aria-label="Threads"]',
  '/tasks/': 'tbody a',
  '/traces/': 'tbody a',
  '/schedules/': 'tbody a',
  '/workloads/': '[role=progressbar]',
};

const SCREENS = [
  { colorScheme: 'light', viewport: { width: 1440, height: 900 } },
  { colorScheme: 'dark', viewport: { width: 360, height: 740 } },
] as const;

for (const screen of SCREENS) {
  test.describe(`in the ${screen.colorScheme} theme, ${screen.viewport.width} pixels wide`, () => {
    test.use(screen);

    test('every page fits the screen and has no serious accessibility fault', async ({ page, serve }) => {
      const { url, api } = await serve('--demo');
      await api.workloads.submit.mutate({ executor: 'pool', workload: 'fail', count: 20 });
      for (const [path, ready] of Object.entries(PAGES)) {
        await test.step(path, async () => {
          await page.goto(url + path);
          await page.locator(ready).first().waitFor();
          await page.getByRole('button', { name: 'Freeze' }).click();
          await expect(page.locator('html')).toHaveAttribute('data-theme', screen.colorScheme);
          await expectToFit(page);
          await expectAccessible(page);
        });
      }
    });
  });
}

test('twenty executors fit on one screen, the troubled ones first', async ({ page, serve }) => {
  const { url, api } = await serve('--config', fixture('twenty.json'));
  await api.executors.pause.mutate({ executor: 'audio' });
  await api.workloads.submit.mutate({ executor: 'last', workload: 'crash', count: 1 });
  await page.goto(url);
  const rows = page.getByRole('table', { name: 'Executors' }).locator('tbody tr');
  await expect(rows).toHaveCount(20);
  await expect(rows).toContainText([/^last.*Thread crashed/, /^audio.*Paused/, /^thumbnails.*Healthy/]);
  // Or the rows could come into view later, when the warning above them has ended.
  await page.getByRole('button', { name: 'Freeze' }).click();
  await expect(page.getByRole('list', { name: 'Warnings' })).toContainText('process.exit(1)');
  await expect(rows.last()).toBeInViewport({ ratio: 1 });
  await expectToFit(page);
});

test('a chosen theme is remembered, and a wrong address says where to go', async ({ page, serve, expectedErrors }) => {
  expectedErrors.push(/status of 404/);
  const { url } = await serve();
  await page.goto(`${url}/executor/?name=gone`);
  await expect(page.getByText('There is no executor of that name')).toBeVisible();
  await page.getByRole('button', { name: 'Use the dark theme' }).click();
  await page.goto(`${url}/nowhere/`);
  await expect(page.getByRole('link', { name: 'Go to the overview' })).toBeVisible();
  await expect(page.locator('html')).toHaveAttribute('data-theme', 'dark');
});
