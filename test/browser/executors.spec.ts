// What the page adds for the kinds of executor that are more than a pool.
import { hostname } from 'node:os';
import { CLI, runNode } from '../../scripts/product.mjs';
import { requireProgram } from '../../scripts/programs.mjs';
import { startRedisServer } from '../../scripts/redis-server.mjs';
import { expect, expectAccessible, figure, fixture, goTo, region, test } from './harness.js';

test('a fork/join pool shows its deques as it runs, who stole from whom, and the stolen subtasks', async ({
  page,
  serve,
}) => {
  const { url, api } = await serve();
  const { id } = await api.workloads.submit.mutate({
    executor: 'fork-join',
    workload: 'fib',
    count: 1,
    params: { n: 60 },
  });
  await page.goto(`${url}/executor/?name=fork-join`);
  await expect(region(page, 'Deques').locator('tbody td:nth-child(2)')).toHaveText([/^[1-9]/, /^[1-9]/]);
  await api.workloads.stop.mutate({ id });

  await api.workloads.submit.mutate({ executor: 'fork-join', workload: 'fib', count: 1, params: { n: 39 } });
  await expect(figure(region(page, 'Totals and controls'), 'Succeeded')).toHaveText('1');
  const { steals } = (await api.executors.get.query({ executor: 'fork-join' })).stats;
  expect(steals).toBeGreaterThan(0);
  await expect(figure(page.getByRole('main'), 'Steals')).toHaveText(steals.toLocaleString('en-US'));
  const cells = region(page, 'Who stole from whom').getByRole('cell');
  await expect
    .poll(async () => (await cells.allTextContents()).reduce((sum, text) => sum + Number(text), 0))
    .toBe(steals);
  await expectAccessible(page);

  await figure(region(page, 'Totals and controls'), 'Succeeded').getByRole('link').click();
  await page.getByRole('table', { name: 'Recent tasks' }).getByRole('link').click();
  await expect(page.getByRole('figure', { name: 'Waterfall' })).toContainText('stolen by thread');
});

test("a process pool's workers are called processes", async ({ page, serve }) => {
  const { url, api } = await serve();
  await api.scenarios.start.mutate({ scenario: 'contained-crash' });
  await page.goto(`${url}/executor/?name=sandbox-processes`);
  await expect(region(page, 'Lost processes')).toContainText(/Process \d+/);
  await page.getByRole('button', { name: 'Resize' }).click();
  await expect(page.getByLabel('Core processes')).toBeVisible();
  await expect(page.getByRole('main')).toContainText(/Active processes.*process(es)? replaced.*Number of processes/);
});

test('a whole job is one row with a progress bar, until its run is stopped', async ({ page, serve }) => {
  const { url, api } = await serve();
  await api.workloads.submit.mutate({ executor: 'fork-join', workload: 'collatz', count: 1, params: { count: 5e7 } });
  await page.goto(`${url}/executor/?name=fork-join`);
  const jobs = region(page, 'Whole jobs');
  const bar = jobs.getByRole('progressbar', { name: 'parallel.forEach(workloads.collatz)' });
  await expect(bar).toHaveAttribute('aria-valuemax', '50000000');
  await expect(bar).toHaveAttribute('aria-valuenow', /^[1-9]/);
  const runs = region(page, 'Workloads under way');
  await expect(runs.getByRole('progressbar')).toHaveAttribute('aria-valuenow', /^0\.\d/);
  await runs.getByRole('button', { name: 'Stop' }).click();
  await expect(jobs.locator('tbody tr')).toHaveText([/Cancelled/]);

  await figure(region(page, 'Totals and controls'), 'Succeeded').getByRole('link').click();
  await page.getByRole('table', { name: 'Recent tasks' }).getByRole('link').first().click();
  await expect(page.getByRole('dialog')).toContainText('one chunk of a whole job, and cannot run by itself');
});

test('a distributed executor shows its queue, and a worker host once there is one, and runs workloads', async ({
  page,
  start,
}) => {
  const program = requireProgram('redis');
  test.skip(!program, 'Redis was not found');
  const redis = await startRedisServer(program, ['--appendonly', 'yes']);
  let worker: ReturnType<typeof runNode> | undefined;
  try {
    const { url, api, kill } = await start(fixture('submitter.mjs'), redis.url);
    await page.goto(`${url}/executor/?name=greetings`);
    const queue = region(page, 'Queue greetings');
    await expect(queue).toContainText('No worker serves this queue');
    await expect(figure(queue, 'Queued')).toHaveText('3');
    const warning = page.getByText('has 3 jobs waiting, and no live worker');
    await expect(warning).toBeVisible();

    const flags = [
      '--redis',
      redis.url,
      '--queue',
      'greetings',
      '--tasks',
      fixture('jobs.mjs'),
      '--threads',
      '1',
      '--workloads',
    ];
    worker = runNode([CLI, 'worker', ...flags]);
    const host = [hostname(), String(worker.child.pid), '0 of 1', '3', '0', /just now|ago/];
    await expect(queue.getByRole('cell')).toHaveText(host);
    await expect(figure(queue, 'Queued')).toHaveText('0');
    await expect(warning).toBeHidden();
    await expectAccessible(page);

    await page.getByRole('link', { name: 'Run a workload' }).click();
    await page.getByLabel('Task', { exact: true }).selectOption('jobs.greet');
    await page.getByLabel('Arguments').fill('["Redis", 2]');
    await page.getByRole('button', { name: 'Run workload' }).click();
    await figure(region(page, 'Runs'), 'Succeeded').getByRole('link', { name: '1' }).click();
    await page.getByRole('link', { name: 'jobs.greet' }).click();
    await expect(page.getByRole('figure', { name: 'Result' })).toHaveText('Hello, Redis!!');
    await page.getByRole('button', { name: 'Run again' }).click();
    await expect.poll(async () => (await api.executors.list.query())[0].succeeded).toBe(5);

    await page.goto(`${url}/schedules/?workload=jobs.greet`);
    await page.getByLabel('When').selectOption('once');
    await page.getByLabel('Delay').fill('100');
    await page.getByRole('button', { name: 'Create schedule' }).click();
    await expect(page.getByRole('row', { name: 'Once' })).toContainText(/Succeeded.*Succeeded/);
    await goTo(page, 'Traces');
    await expect(page.getByRole('table', { name: 'Slowest tasks' }).getByRole('link')).toHaveCount(6);
    await goTo(page, 'Workloads');
    await page.getByLabel('Task', { exact: true }).selectOption('noop');
    await page.getByLabel('Tasks', { exact: true }).fill('2');
    await page.getByRole('button', { name: 'Run workload' }).click();
    await expect(figure(page.getByRole('listitem', { name: 'Run 2' }), 'Succeeded')).toHaveText('2');
    await page.close();
    await kill();
  } finally {
    await worker?.kill();
    await redis.stop();
  }
});
