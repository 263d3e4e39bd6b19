// The monitor under a path of another server.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Page } from '@playwright/test';
import { writeFiles } from '../support/code-blocks.js';
import { expect, figure, fixture, goTo, region, test } from './harness.js';

const BASE = '/admin/forkline';
const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Signs in, uses a control, follows the live figures and the links, and signs out, all without leaving the path. */
async function useTheDashboard(page: Page, origin: string) {
  const requested: string[] = [];
  page.on('request', (request) => requested.push(request.url()));
  await page.goto(origin + BASE);
  await page.getByLabel('Token').fill('secret');
  await page.getByLabel('Token').press('Enter');
  await expect(page.getByRole('status')).toHaveText('Live');
  expect(await page.context().cookies()).toMatchObject([{ path: BASE, httpOnly: true, sameSite: 'Strict' }]);

  await page.evaluate(() => Object.assign(window, { neverReloaded: true }));
  await page.getByRole('link', { name: 'Run a workload' }).click();
  await page.getByLabel('Task', { exact: true }).selectOption('noop');
  await page.getByLabel('Tasks', { exact: true }).fill('3');
  await page.getByRole('button', { name: 'Run workload' }).click();
  await goTo(page, 'Overview');
  const succeeded = figure(region(page, 'Executor pool'), 'Succeeded');
  await expect(succeeded).toHaveText('3');
  await succeeded.getByRole('link').click();
  await expect(page.getByText('3 matching tasks')).toBeVisible();
  expect(await page.evaluate(() => 'neverReloaded' in window)).toBe(true);

  await page.reload();
  await page.getByRole('link', { name: 'workloads.noop' }).first().click();
  await expect(page.getByRole('dialog')).toContainText('State history');
  await page.keyboard.press('Escape');
  await expect(page.getByRole('link', { name: 'Metrics' })).toHaveAttribute('href', `${BASE}/metrics`);
  const foreign = await page.request.post(`${origin}${BASE}/trpc/executors.pause`, {
    headers: { origin: 'https://other.example' },
    data: { executor: 'pool' },
  });
  expect(await foreign.text()).toContain('no requests from pages of another origin');

  await page.getByRole('button', { name: 'Sign out' }).click();
  await expect(page.getByLabel('Token')).toBeVisible();
  expect(requested.filter((url) => !url.startsWith(origin + BASE))).toEqual([]);
}

test.beforeEach(({ expectedErrors }) => void expectedErrors.push(/status of 401/));

for (const host of ['express', 'fastify', 'proxy']) {
  test(`the dashboard works under a path of ${host}`, async ({ page, start }) => {
    await useTheDashboard(page, (await start(fixture('host.mjs'), host)).url);
  });
}

test('the dashboard works from a route handler of Next.js', async ({ page, start }) => {
  const project = test.info().outputPath();
  for (const name of ['dist', 'package.json']) {
    cpSync(ROOT + name, `${project}/node_modules/forkline/${name}`, { recursive: true });
  }
  writeFiles(project, {
    'package.json': '{ "private": true }',
    'next.config.mjs': `export default { serverExternalPackages: ['forkline'], turbopack: { root: ${JSON.stringify(ROOT)} } };`,
    [`app${BASE}/[[...path]]/route.js`]: `
      import { ThreadPoolExecutor } from 'forkline';
      import { createMonitor } from 'forkline/monitor';
      new ThreadPoolExecutor({ name: 'pool', threads: 1 });
      const monitor = await createMonitor({ basePath: '${BASE}', controls: true, token: 'secret' });
      export const GET = monitor.fetch;
      export const POST = monitor.fetch;`,
  });
  process.env.NEXT_TELEMETRY_DISABLED = '1';
  const next = `${ROOT}node_modules/next/dist/bin/next`;
  execFileSync(process.execPath, [next, 'build', project]);
  const { url } = await start(next, 'start', project, '--hostname', '127.0.0.1', '--port', '0');
  await useTheDashboard(page, url);
});
