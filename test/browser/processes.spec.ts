// One page for several processes: those of a cluster, watched hosts, and those of a recording.
import { once } from 'node:events';
import { get } from 'node:http';
import { hostname } from 'node:os';
import { text } from 'node:stream/consumers';
import { CLI } from '../../scripts/product.mjs';
import { expect, expectAccessible, expectToFit, figure, fixture, goTo, region, test } from './harness.js';

const nameOf = ({ child }) => `${hostname()}:${child.pid}`;

test("a cluster's executors are summed, open into their processes, and each control reaches the right one", async ({
  page,
  start,
}) => {
  const { url, api } = await start(fixture('service.mjs'));
  await page.goto(url);
  await expect(figure(region(page, 'Executor pool'), 'Succeeded')).toHaveText('6');
  await expect(region(page, 'Processes')).toContainText('3 live');
  await expectAccessible(page);

  // Both endless tasks have the same id, and run on a thread with the same id.
  await figure(region(page, 'Executor pool'), 'Running').getByRole('link').click();
  await page.getByRole('link', { name: 'jobs.sleepThere' }).click();
  const there = await figure(page.getByRole('dialog'), 'Process').innerText();
  await page.getByRole('link', { name: 'Stack and flame graph' }).click();
  await expect(page.getByRole('list', { name: 'Stack' })).toContainText('sleepThere');
  await page.goBack();
  await page.getByRole('button', { name: 'Cancel task' }).click();
  await expect(page.getByRole('table', { name: 'Recent tasks' }).getByRole('link')).toHaveText(['jobs.sleepHere']);

  await goTo(page, 'pool');
  await expect(region(page, 'By process').getByRole('row')).toHaveCount(3);
  await region(page, 'By process').getByRole('link', { name: there }).click();
  await expect(figure(region(page, 'Totals and controls'), 'Succeeded')).toHaveText('3');
  await page.getByRole('button', { name: 'Resize' }).click();
  await page.getByRole('textbox', { name: 'Threads', exact: true }).fill('3');
  await page.getByRole('button', { name: 'Apply' }).click();
  await expect(page.getByText(/busy · max 3$/)).toBeVisible();
  const { parts } = await api.executors.get.query({ executor: 'pool' });
  expect(parts.map(({ process, sizing }) => `${process === there} ${sizing.maxThreads}`).sort()).toEqual([
    'false 1',
    'true 3',
  ]);
  await goTo(page, 'Tasks');
  await expect(page.getByText('4 matching tasks')).toBeVisible();

  // The sum of pools that differ.
  await api.executors.pause.mutate({ executor: 'pool', process: there });
  await page.goto(`${url}/executor/?name=pool`);
  await expect(region(page, 'Totals and controls')).toContainText('Paused in 1 of 2 processes');
  await page.getByRole('button', { name: 'Resume' }).click();
  await expect(region(page, 'Totals and controls')).not.toContainText('Paused');
  const sizings = async () => (await api.executors.get.query({ executor: 'pool' })).parts.map(({ sizing }) => sizing);
  await api.executors.resize.mutate({ executor: 'pool', process: parts[0].process, queueCapacity: 50 });
  await page.getByRole('button', { name: 'Resize' }).click();
  await expect(page.getByLabel('Queue capacity')).toHaveAttribute('placeholder', 'Varies');
  await page.getByLabel('Queue capacity').fill('50');
  await page.getByRole('button', { name: 'Apply' }).click();
  await expect.poll(sizings).toMatchObject(parts.map(({ sizing }) => ({ ...sizing, queueCapacity: 50 })));

  await page.goto(`${url}/tasks/`);
  await page.setViewportSize({ width: 1280, height: 720 });
  await expect(page.getByRole('columnheader', { name: 'Key' })).toBeVisible();
  expect((await page.getByRole('columnheader', { name: 'Task' }).boundingBox()).width).toBeGreaterThan(150);

  // New connections reach each process in turn, and only one of them has sent the frame.
  const { at } = await api.frame.query();
  const thenOnNewConnection = async () => {
    const [response] = await once(get(`${url}/trpc/frame?input={"at":${at}}`, { agent: false }), 'response');
    return JSON.parse(await text(response)).result.data.executors[0].stats.submitted;
  };
  await thenOnNewConnection();
  await goTo(page, 'Workloads');
  await page.getByRole('button', { name: 'Run workload' }).click();
  await expect(region(page, 'Runs')).toContainText('on pool');
  for (let turn = 0; turn < 4; turn++) expect(await thenOnNewConnection()).toBe(8);
});

test('a watched host has only the controls that it allows, and is shown as blocked and then as gone', async ({
  page,
  start,
  serve,
}) => {
  test.skip(process.platform === 'win32', 'Windows cannot suspend a process by a signal');
  const [open, readOnly, second] = await Promise.all([
    serve(),
    start(fixture('application.mjs'), 'embedded'),
    start(fixture('large.mjs')),
  ]);
  const watches = [open, readOnly, second].flatMap(({ url }) => ['--watch', url]);
  const hub = await start(CLI, 'serve', '--port', '0', ...watches);
  await page.goto(`${hub.url}/executor/?name=large`);
  await page.getByRole('button', { name: 'Resize' }).click();
  await page.getByLabel('Queue capacity').fill('7');
  await second.api.executors.resize.mutate({ executor: 'large', maxThreads: 199, queueCapacity: 99 });
  await expect(page.getByRole('textbox', { name: 'Threads', exact: true })).toHaveValue('199');
  await page.getByRole('button', { name: 'Apply' }).click();
  await expect
    .poll(async () => (await second.api.executors.get.query({ executor: 'large' })).sizing)
    .toMatchObject({ maxThreads: 199, queueCapacity: 7 });
  await page.getByRole('link', { name: 'Run a workload' }).click();
  await expect(page.getByLabel('Run in')).toHaveValue(nameOf(second));
  await page.getByLabel('Tasks', { exact: true }).fill('1');
  await page.getByRole('button', { name: 'Run workload' }).click();
  await expect.poll(() => second.api.workloads.runs.query()).toMatchObject([{ executor: 'large' }]);

  await page.goto(`${hub.url}/executor/?name=embedded`);
  await expect(page.getByRole('button', { name: 'Pause' })).toHaveAttribute('title', /is read-only/);
  await goTo(page, 'pool');
  await page.getByRole('button', { name: 'Pause' }).click();
  await expect.poll(async () => (await open.api.executors.get.query({ executor: 'pool' })).state).toBe('paused');

  await goTo(page, 'Overview');
  const row = region(page, 'Processes').getByRole('row', { name: nameOf(readOnly) });
  await expect(row).toContainText('Live, read-only');
  readOnly.child.kill('SIGSTOP');
  await expect(row).toContainText(/Blocked since .*–/);
  await readOnly.kill();
  await expect(row).toContainText('Gone since');
  await expect(page.getByRole('status')).toHaveText('Live');
  await row.getByRole('link', { name: nameOf(readOnly) }).click();
  await expect(page.getByText('These are its last figures')).toBeVisible();
});

test('a recording shows the tasks that a crash cut short, moves through time, and downloads as one file', async ({
  page,
  start,
  serve,
}) => {
  const folder = test.info().outputPath('recording');
  const { api, kill } = await serve('--record', folder);
  const steps = async () => (await api.history.series.query({ executor: 'pool' })).at.length;
  await expect.poll(steps).toBeGreaterThan(1);
  const calmAt = Date.now();
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'sleep', count: 1, params: { ms: 600_000 } });
  const before = await steps();
  await expect.poll(steps).toBeGreaterThan(before + 2);
  await kill();

  await page.goto((await start(CLI, 'open', folder, '--port', '0')).url);
  const running = region(page, 'Tasks that were running');
  await running.getByRole('link', { name: 'workloads.sleep' }).click();
  await expect(page.getByRole('button', { name: 'Cancel task' })).toBeDisabled();
  await page.keyboard.press('Escape');
  await expectAccessible(page);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Download history' }).click(),
  ]);

  await page.getByRole('slider', { name: 'Moment in the recording' }).press('Home');
  await expect(running).toContainText('None at that moment');
  await page.evaluate((at) => history.replaceState(null, '', `?at=${at}`), calmAt);
  await goTo(page, 'pool');
  await expect(figure(region(page, 'Totals and controls'), 'Running')).toHaveText('0');
  await page.getByRole('button', { name: 'To the end' }).click();
  await expect(region(page, 'Threads')).toContainText('workloads.sleep');

  await page.setViewportSize({ width: 360, height: 740 });
  await page.goto((await start(CLI, 'open', await download.path(), '--port', '0')).url);
  await expect(running).toContainText('workloads.sleep');
  await expectToFit(page);

  // After a restart, the live page has the dead process, whose task has stopped where it died.
  const later = await serve('--record', folder);
  await page.setViewportSize({ width: 1280, height: 800 });
  await page.goto(later.url);
  await expect(region(page, 'Processes')).toContainText('1 live · 1 gone');
  await region(page, 'Processes')
    .getByRole('row', { name: /Gone since/ })
    .getByRole('link')
    .first()
    .click();
  await running.getByRole('link', { name: 'workloads.sleep' }).click();
  await expect(page.getByRole('dialog')).toContainText('The task was still running when it was last seen');
  await page.goto(`${later.url}/?at=${calmAt}`);
  await expect(figure(region(page, 'Executor pool'), 'Running')).toHaveText('0');
  await page.goto('about:blank');
  later.child.kill('SIGTERM');
  await once(later.child, 'exit');
  await page.goto(`${(await start(CLI, 'open', folder, '--port', '0')).url}/?process=${nameOf(later)}`);
  await expect(page.getByText('Main heap')).toBeVisible();
  await page.getByRole('slider', { name: 'Moment in the recording' }).press('Home');
  await expect(page.getByText('had not begun at that moment')).toBeVisible();
  await expect(page.getByText('Main heap')).toBeHidden();
});
