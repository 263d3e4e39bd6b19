import { expect, expectAccessible, figure, fixture, goTo, region, test } from './harness.js';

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

  await goTo(page, 'Workloads');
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

test('what was run can be found and read, and a double click acts once', async ({ page, start }) => {
  const { url, api } = await start(fixture('tasks.mjs'));
  const drawer = page.getByRole('dialog');
  const submitted = async () => (await api.executors.get.query({ executor: 'pool' })).stats.submitted;
  await page.goto(`${url}/tasks/`);
  await page.getByRole('link', { name: 'jobs.sleepHere' }).click();
  await expect(drawer).toContainText('still has its thread');
  // The second click comes once Retry has taken the button's place.
  await page.getByRole('button', { name: 'Cancel task' }).click({ position: { x: 20, y: 10 } });
  await expect(page.getByRole('button', { name: 'Retry' })).toBeEnabled();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await page.keyboard.press('Escape');

  await page.getByLabel('Search').fill('emirror');
  await expect(page.getByText('1 matching task', { exact: true })).toBeVisible();
  await page.getByRole('link', { name: 'jobs.failTwice' }).click();
  await expect(drawer.getByRole('list', { name: 'Its errors' })).toContainText(/status: 502.*the second is too/s);
  await expect(figure(drawer, 'requestId')).toHaveText('req-7f3a');
  await expectAccessible(page);
  expect(await submitted()).toBe(2);

  await page.goto(`${url}/workloads/?workload=jobs.report`);
  await page.getByLabel('Arguments').fill(' [300] ');
  await page.getByRole('button', { name: 'Run workload' }).dblclick();
  await expect(region(page, 'Runs').getByRole('listitem')).toBeInViewport();
  await figure(region(page, 'Runs'), 'Succeeded').getByRole('link', { name: '1' }).click();
  await page.getByRole('link', { name: 'jobs.report' }).click();
  await expect(drawer.getByRole('figure', { name: 'Result' })).toContainText("text: 'row 299'");
  expect(await submitted()).toBe(3);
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

test('schedules are created, run and cancelled one at a time, and a cron row follows a change of the clocks', async ({
  page,
  start,
  expectedErrors,
}) => {
  expectedErrors.push(/status of 400/);
  const { url, api } = await start(fixture('clock-change.mjs'));
  await page.goto(`${url}/schedules/?workload=noop`);
  const cron = page.getByRole('row', { name: 'Europe/London' });
  await expect(cron).toContainText("jobs.greet [ 'London', 1 ]");
  await expect(cron).toContainText(/in (22|23).* h.*Succeeded/);
  const [{ nextRunAt, lastRunAt }] = (await api.schedules.list.query()).schedules;
  expect((nextRunAt - lastRunAt) / 3_600_000).toBeCloseTo(23, 1);

  const create = page.getByRole('button', { name: 'Create schedule' });
  await page.getByLabel('When').selectOption('cron');
  await page.getByLabel('Cron expression').fill('every day');
  await create.click();
  await expect(page.getByLabel('Cron expression')).toHaveAttribute('aria-invalid', 'true');
  await page.getByLabel('Time zone').fill('BST');
  await create.click();
  await expect(page.getByLabel('Time zone')).toHaveAccessibleDescription(/is ambiguous/);

  await page.getByLabel('When').selectOption('once');
  await page.getByLabel('Delay').fill('0');
  await create.dblclick();
  await expect(page.getByRole('row', { name: 'Once' })).toContainText('Succeeded');

  await page.getByLabel('When').selectOption('fixed-rate');
  await page.getByLabel('Period').fill('0.5 s');
  await create.click();
  const row = page.getByRole('row', { name: 'Every 500 ms' });
  await expect(row).toContainText('Succeeded');
  await expectAccessible(page);
  await row.getByRole('button', { name: 'Cancel' }).click();
  await expect(row).toContainText('Cancelled');
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });

  await page.goto(`${url}/tasks/?state=scheduled`);
  await page.getByRole('link', { name: 'jobs.greet' }).click();
  await expect(page.getByRole('dialog')).toContainText('Cancelling it ends the schedule');
  await expect(page.getByRole('button', { name: 'Cancel schedule' })).toBeEnabled();
  expect((await api.schedules.list.query()).schedules.map(({ state }) => state)).toEqual([
    'scheduled',
    'cancelled',
    'succeeded',
  ]);
});

test('a scenario crashes a thread of its sandbox, and the heat map leads to the task', async ({ page, serve }) => {
  const { url } = await serve();
  await page.goto(`${url}/workloads/`);
  await page.getByRole('button', { name: /^Crash a thread/ }).click();
  await expect(figure(region(page, 'Executor sandbox'), 'Failed')).toHaveText('1');
  await expect(page.getByRole('list', { name: 'Warnings' })).toContainText('Thread crashed');

  await goTo(page, 'Traces');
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
    await expect(pool.getByRole('figure', { name: 'Threads' })).toContainText(/In pool, sampled\d/, { timeout: 500 });
  }).toPass();
  await expect(pool.getByRole('figure', { name: 'Queue depth' }).locator('figcaption')).toContainText(/\d\d:\d\d:\d\d/);

  await expect(page.getByText('Demo load is on')).toBeVisible();
  await page.getByRole('button', { name: 'Stop demo' }).click();
  await expect(page.getByText('Demo load is on')).toBeHidden();
  expect((await api.workloads.runs.query()).filter(({ state }) => state === 'running')).toEqual([]);
});
