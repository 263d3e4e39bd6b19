import { expect, expectAccessible, figure, fixture, region, test } from './harness.js';

test('a paused executor queues its tasks, and runs them when resumed', async ({ page, serve }) => {
  const { url, api } = await serve();
  await page.goto(`${url}/executor/?name=pool`);
  await page.getByRole('button', { name: 'Pause' }).click();
  const totals = region(page, 'Totals and controls');
  await expect(totals).toContainText('Paused');
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 7 });
  await expect(figure(totals, 'Queued')).toHaveText('7');
  await page.getByRole('button', { name: 'Resume' }).click();
  await expect(figure(totals, 'Succeeded')).toHaveText('7');
});

test('two runs are compared, and show what a resize did', async ({ page, serve }) => {
  const { url, api } = await serve();
  const run = async () => {
    await api.workloads.submit.mutate({ executor: 'pool', workload: 'sleep', count: 4, params: { ms: 20 } });
    await expect.poll(async () => (await api.workloads.runs.query())[0].state).toBe('done');
  };
  await run();
  await page.goto(`${url}/executor/?name=pool`);
  await page.getByRole('button', { name: 'Resize' }).click();
  await page.getByRole('textbox', { name: 'Threads', exact: true }).fill('1');
  await page.getByRole('button', { name: 'Apply' }).click();
  await expect(page.getByText(/busy · max 1$/)).toBeVisible();
  await run();

  await page.getByRole('link', { name: 'Workloads', exact: true }).click();
  // By name, because the list may still lack the second run when the page opens.
  for (const name of ['Run 2: Sleep', 'Run 1: Sleep']) {
    await page.getByRole('listitem', { name }).getByLabel('Compare', { exact: true }).check();
  }
  await page.reload();
  const row = (name: string) =>
    page.getByRole('dialog', { name: 'Comparison' }).getByRole('row', { name }).getByRole('cell');
  await expect(row('Threads')).toHaveText(['Threads', '2', '1', 'Changed']);
  await expect(row('Elapsed')).toHaveText(['Elapsed', /s$/, /s$/, /better|worse|same/]);
});

test('a wrong number is explained beside its field, and a steady run can be stopped', async ({ page, serve }) => {
  const { url, api } = await serve();
  await page.goto(`${url}/workloads/?workload=noop&pattern=steady`);
  const rate = page.getByLabel('Rate', { exact: true });
  await rate.fill('ten');
  await page.getByRole('button', { name: 'Run workload' }).click();
  await expect(rate).toBeFocused();
  await expect(rate).toHaveAccessibleDescription('Enter a number, such as 250 or 10,000.');
  expect(await api.workloads.runs.query()).toEqual([]);

  await rate.fill('1,000');
  await page.getByLabel('For', { exact: true }).fill('1m');
  await rate.press('Enter');
  const run = region(page, 'Runs').getByRole('listitem');
  await expect(run).toContainText('60,000 tasks at 1k/s');
  await run.getByRole('button', { name: 'Stop' }).click();
  await expect(run).toContainText('Stopped');
});

test("a user's own function runs with the arguments typed for it", async ({ page, serve }) => {
  const { url } = await serve('--tasks', fixture('jobs.mjs'));
  await page.goto(`${url}/workloads/?workload=jobs.greet`);
  await page.getByLabel('Arguments').fill(' ["Ada", 2] ');
  await page.getByRole('button', { name: 'Run workload' }).dblclick();
  await expect(region(page, 'Runs').getByRole('listitem')).toBeInViewport();
  await figure(region(page, 'Runs'), 'Succeeded').getByRole('link', { name: '1' }).click();
  await page.getByRole('link', { name: 'jobs.greet' }).click();
  await expect(figure(page.getByRole('dialog'), 'Result')).toContainText('Hello, Ada!!');
});

test('a failed task is found by its filters, shows its cause, and is retried', async ({ page, serve }) => {
  const { url, api } = await serve();
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'fail', count: 1 });
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 100 });
  await page.goto(`${url}/tasks/`);
  await expect(page.getByText('101 matching tasks')).toBeVisible();
  expect(await page.getByRole('row').count()).toBeLessThan(50);

  await page.getByLabel('State').selectOption('failed');
  await page.getByLabel('Search').pressSequentially('workloads.f');
  await expect(page).toHaveURL(/\?state=failed&search=workloads\.f$/);
  await page.reload();
  await page.getByRole('link', { name: 'workloads.fail' }).click();
  await expect(page.getByRole('dialog')).toContainText('Caused by');
  await page.getByRole('button', { name: 'Retry' }).click();
  await expect(page.getByText('2 matching tasks')).toBeVisible();
});

test('the timeline zooms, pans, and opens a task by pointer and by keyboard', async ({ page, serve }) => {
  const { url, api } = await serve();
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'sleep', count: 2, params: { ms: 600_000 } });
  await page.goto(`${url}/executor/?name=pool&span=200`);
  await expect(region(page, 'Threads').getByRole('link', { name: 'workloads.sleep' })).toHaveCount(2);
  const timeline = page.getByRole('application', { name: 'Timeline' });
  const position = { x: 600, y: 15 };
  await timeline.hover({ position });
  await expect(timeline).toContainText('workloads.sleep');
  await timeline.click({ position });
  await expect(page.getByRole('dialog', { name: 'workloads.sleep' })).toBeVisible();
  await page.goBack();

  await timeline.press('+');
  await expect(page).toHaveURL(/span=100&to=\d+/);
  const end = () => Number(new URL(page.url()).searchParams.get('to'));
  const before = end();
  await timeline.dragTo(timeline, { sourcePosition: position, targetPosition: { x: 700, y: 15 } });
  await expect.poll(end).toBeLessThan(before);

  await timeline.press('ArrowLeft');
  await timeline.press('Enter');
  await expect(page.getByRole('dialog', { name: 'workloads.sleep' })).toBeVisible();
  await page.keyboard.press('Escape');
  await expect(timeline).toBeFocused();
});

test('a schedule is created, runs and is cancelled, and a bad cron is explained', async ({
  page,
  serve,
  expectedErrors,
}) => {
  expectedErrors.push(/status of 400/);
  const { url } = await serve();
  await page.goto(`${url}/schedules/?workload=noop`);
  await expect(page.getByText('Nothing is scheduled')).toBeVisible();
  await page.getByLabel('When').selectOption('cron');
  await page.getByLabel('Cron expression').fill('every day');
  await page.getByRole('button', { name: 'Create schedule' }).click();
  await expect(page.getByLabel('Cron expression')).toHaveAttribute('aria-invalid', 'true');

  await page.getByLabel('When').selectOption('fixed-rate');
  await page.getByLabel('Period').fill('0.5 s');
  await page.getByRole('button', { name: 'Create schedule' }).click();
  const row = page.getByRole('row', { name: 'Every 500 ms' });
  await expect(row).toContainText('Succeeded');
  await expectAccessible(page);
  await row.getByRole('button', { name: 'Cancel' }).click();
  await expect(row).toContainText('Cancelled');
});

test('a scenario crashes a thread of its sandbox, and the heat map leads to the task', async ({ page, serve }) => {
  const { url } = await serve();
  await page.goto(`${url}/workloads/`);
  await page.getByRole('button', { name: /^Crash a thread/ }).click();
  await expect(figure(region(page, 'Executor sandbox'), 'Failed')).toHaveText('1');
  await expect(page.getByRole('list', { name: 'Warnings' })).toContainText('Thread crashed');

  await page.getByRole('link', { name: 'Traces' }).click();
  await expect(page.getByRole('table', { name: 'Slowest tasks' })).toContainText('WorkerLostError');
  const heatMap = page.getByRole('img', { name: 'Heat map' });
  await heatMap.waitFor();
  await page.getByRole('button', { name: 'Freeze' }).click();
  // The one cell is as high as the map, and somewhere near its right edge.
  const { x, y, width } = await heatMap.boundingBox();
  for (let left = width - 4; left > 0 && !page.url().includes('from='); left -= 6)
    await page.mouse.click(x + left, y + 80);
  await expect(page.getByRole('table', { name: /^Tasks of .*, ended/ })).toContainText('workloads.crash');
});

test('the charts share a cursor, and the demo is labelled and stops', async ({ page, serve }) => {
  const { url, api } = await serve('--demo');
  await page.goto(url);
  const pool = region(page, 'Executor pool');
  await expect(async () => {
    await pool.getByRole('img', { name: 'Throughput' }).hover();
    await expect(pool.getByRole('figure', { name: 'Threads' })).toContainText(/In pool\d/, { timeout: 500 });
  }).toPass();
  await expect(pool.getByRole('figure', { name: 'Queue depth' }).locator('figcaption')).toContainText(/\d\d:\d\d:\d\d/);

  await expect(page.getByText('Demo load is on')).toBeVisible();
  await page.getByRole('button', { name: 'Stop demo' }).click();
  await expect(page.getByText('Demo load is on')).toBeHidden();
  expect((await api.workloads.runs.query()).filter(({ state }) => state === 'running')).toEqual([]);
});
