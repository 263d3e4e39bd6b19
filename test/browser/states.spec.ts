import { expect, expectAccessible, figure, fixture, goTo, region, test } from './harness.js';

const MARKUP = '<img src=x onerror=alert(1)> & "co"';

test('figures are marked as stale while the runtime is away, and it is found again', async ({
  page,
  serve,
  expectedErrors,
}) => {
  expectedErrors.push(/net::ERR_/);
  const first = await serve();
  await first.api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 5 });
  await page.goto(first.url);
  const succeeded = figure(region(page, 'Executor pool'), 'Succeeded');
  await expect(succeeded).toHaveText('5');
  await succeeded.getByRole('link').click();
  const taskLink = await page.getByRole('link', { name: 'workloads.noop' }).first().getAttribute('href');
  await page.goBack();

  await first.kill();
  await expect(page.getByRole('status')).toHaveText('Disconnected');
  await expect(page.getByText(/These figures are from .*, and are not live/)).toBeVisible();
  await expect(page.getByText('Health is unknown')).toBeVisible();

  const { api } = await serve('--port', new URL(first.url).port);
  await expect(page.getByRole('status')).toHaveText('Live');
  await expect(succeeded).toHaveText('0');

  // Its tasks have the ids that those of the first had.
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'fail', count: 5 });
  await page.goto(`${first.url}/tasks/${taskLink}`);
  await expect(page.getByRole('dialog')).toContainText('The link is from before a restart');
});

test('a runtime that hangs with its connection open does not look live', async ({ page, serve }) => {
  test.skip(process.platform === 'win32', 'Windows cannot suspend a process by a signal');
  const { url, child } = await serve();
  await page.goto(url);
  await expect(page.getByRole('status')).toHaveText('Live');
  child.kill('SIGSTOP');
  await expect(page.getByRole('status')).toHaveText('Disconnected');
  child.kill('SIGCONT');
  await expect(page.getByRole('status')).toHaveText('Live');
});

test('a frozen moment is on every page and in every window, and its link shows it to others', async ({
  page,
  context,
  serve,
}) => {
  const { url, api } = await serve();
  const succeeded = (tab) => figure(region(tab, 'Executor pool'), 'Succeeded');
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 3 });
  await expect.poll(async () => (await api.workloads.runs.query())[0].state).toBe('done');
  await api.executors.pause.mutate({ executor: 'pool' });
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 30 });
  const other = await context.newPage();
  await Promise.all([page.goto(url), other.goto(url)]);
  await expect(figure(region(page, 'Executor pool'), 'Queued')).toHaveText('30');
  const frozenCharts = page.waitForResponse(/history\.series.*%22at%22/);
  await page.getByRole('button', { name: 'Freeze' }).click();
  await frozenCharts;
  const link = page.url();
  const at = Number(new URL(link).searchParams.get('at'));
  await api.executors.resume.mutate({ executor: 'pool' });
  await expect(succeeded(other)).toHaveText('33');
  await expect.poll(async () => (await api.history.series.query({ executor: 'pool' })).at.at(-1)).toBeGreaterThan(at);

  const asked: string[] = [];
  page.on('request', (request) => /history\.|tasks\.|executors\./.test(request.url()) && asked.push(request.url()));
  await page.getByRole('radio', { name: '5m', exact: true }).click();
  await goTo(page, 'pool');
  await figure(region(page, 'Totals and controls'), 'Queued').getByRole('link', { name: '30' }).click();
  await expect(page.getByText('30 matching tasks')).toBeVisible();
  await goTo(page, 'Overview');
  await expect(succeeded(page)).toHaveText('3');
  await expect(page.getByRole('status')).toContainText('Frozen at');
  expect(asked.filter((address) => !address.includes(String(at)))).toEqual([]);
  const series = await api.history.series.query({ executor: 'pool', at });
  expect(series.at.filter((end) => end > at)).toEqual([]);

  await other.goto(link);
  await expect(succeeded(other)).toHaveText('3');
  await page.getByRole('button', { name: 'Go live' }).click();
  await expect(succeeded(page)).toHaveText('33');
  await other.goto(`${url}/?at=${at - 1}`);
  await expect(other.getByText('That moment is no longer kept')).toBeVisible();
  await other.getByRole('link', { name: 'See the latest figures' }).click();
  await expect(succeeded(other)).toHaveText('33');
});

test('a hidden tab gives up its stream, and catches up when it is shown', async ({ page, serve }) => {
  const { url, api } = await serve();
  await page.goto(url);
  await expect(page.getByRole('status')).toHaveText('Live');
  // A headless browser has no hidden tabs.
  const setHidden = (value: boolean) =>
    page.evaluate((value) => {
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, value);
  await Promise.all([
    page.waitForEvent('requestfailed', (request) => request.url().includes('/trpc/live')),
    setHidden(true),
  ]);
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 4 });
  await setHidden(false);
  await expect(figure(region(page, 'Executor pool'), 'Succeeded')).toHaveText('4');
});

test('a guarded monitor asks for its token once', async ({ page, serve, expectedErrors }) => {
  expectedErrors.push(/status of 401/);
  const { url } = await serve('--token', 'a token for this test');
  await page.goto(`${url}/tasks/`);
  const token = page.getByLabel('Token');
  await token.fill('wrong');
  await token.press('Enter');
  await expect(token).toHaveAccessibleDescription('That is not the token of this monitor.');
  await expectAccessible(page);

  await token.fill('a token for this test');
  await token.press('Enter');
  await expect(page.getByText('No tasks yet')).toBeVisible();
  await page.reload();
  await page.getByRole('button', { name: 'Sign out' }).click();
  await expect(token).toBeVisible();
});

test('an embedded monitor is read-only, shows markup as text, and shows what a task waits on', async ({
  page,
  start,
}) => {
  const { url } = await start(fixture('application.mjs'), MARKUP);
  await page.goto(url);
  await page.getByRole('main').getByRole('link', { name: MARKUP }).click();
  await expect(page.getByRole('heading', { level: 1 })).toHaveText(MARKUP);
  await expect(page.getByRole('button', { name: 'Pause' })).toBeDisabled();
  await expect(region(page, 'Threads')).toContainText(/Waiting.*waits on .*latch/i);

  await goTo(page, 'Tasks');
  await expect(page.getByRole('row', { name: 'awaitLatch' })).toContainText('Waiting');
  await page.getByRole('link', { name: `${MARKUP}.complain` }).click();
  await expect(page.getByRole('dialog')).toContainText(`Caused by RangeError: ${MARKUP}`);
  await expect(page.locator('img')).toHaveCount(0);

  await goTo(page, 'Workloads');
  await expect(page.getByText('Start it with { controls: true }')).toBeVisible();
  await expect(page.getByRole('button', { name: 'Run workload' })).toBeDisabled();
});

test('a task that ignores its interrupt leads to its stack', async ({ page, serve }) => {
  const { url, api } = await serve('--config', fixture('patient.json'));
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'stuckLoop', count: 1, timeoutMs: 100 });
  await page.goto(url);
  const warning = page.getByRole('listitem').filter({ hasText: 'Interrupt ignored' });
  await warning.getByRole('link', { name: 'Stack' }).click();
  await expect(page.getByRole('list', { name: 'Stack' })).toContainText('stuckLoop');
});
