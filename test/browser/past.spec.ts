// Three lives of one application share a recording: a release, its restart, and a slower release that is still live.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runNode, startRuntime } from '../../scripts/product.mjs';
import { expect, expectAccessible, expectToFit, fixture, goTo, region, test } from './harness.js';

const PROGRAM = fixture('../../fixtures/monitor/release.mjs');
let dir: string;
let live: Awaited<ReturnType<typeof startRuntime>>;
let deployedAt: number;

test.describe.configure({ mode: 'serial' });

test.beforeAll(async () => {
  dir = mkdtempSync(join(tmpdir(), 'forkline-past-'));
  await (await startRuntime([PROGRAM, dir, '1.0', '15', 'stay'])).kill();
  await once(runNode([PROGRAM, dir, '1.0', '15']).child, 'exit');
  deployedAt = Date.now();
  live = await startRuntime([PROGRAM, dir, '1.1', '45', 'stay']);
});

test.afterAll(async () => {
  await live?.kill();
  rmSync(dir, { recursive: true });
});

test('an incident from before a restart opens as it was, by a link or by a typed time', async ({ page }) => {
  await page.goto(`${live.url}/incidents/`);
  const incidents = page.getByRole('table', { name: 'Incidents' }).getByRole('row').filter({ hasText: 'jobs.hold' });
  await expect(incidents).toHaveText([/\d s.*1\.1$/, /\d s.*1\.0$/]);
  const starts = region(page, 'Starts and ends').locator('tbody tr');
  await expect(starts).toHaveText([/New release1\.1/, /Restart1\.0.*in good order/, /Start1\.0.*no clean exit/]);
  await expectToFit(page);
  await expectAccessible(page);

  await incidents.last().getByRole('link').click();
  await page.waitForURL(/at=/);
  await page.reload();
  await expect(page.getByRole('list', { name: 'Warnings' })).toContainText('jobs.hold');
  await goTo(page, 'Tasks');
  await expect(page.locator('tbody tr').first()).toContainText(/Running.*jobs\.hold/);

  const field = page.getByLabel('Go to a time');
  await field.fill('3 days ago');
  await field.press('Enter');
  await expect(page.getByText(/The recording begins at/)).toBeVisible();
  await field.fill(new Date(deployedAt).toISOString());
  await field.press('Enter');
  await expect(page).toHaveURL(new RegExp(`at=${deployedAt}`));

  await page.goto(`${live.url}/executor/?name=pool`);
  await page.getByRole('radio', { name: '1w' }).click();
  await expect(page.getByRole('list', { name: 'Events' }).first().locator('li')).toHaveText(['restart', '1.1']);
});

test('a request of an earlier release is found by its id, and tasks by their time', async ({ page }) => {
  await page.goto(`${live.url}/tasks/?name=jobs.nap`);
  await page.getByLabel('Ended before').fill(new Date(deployedAt).toISOString());
  await page.getByLabel('Ended before').press('Enter');
  await expect(region(page, 'Tasks of that time')).toContainText('30 matching tasks');
  await page.getByRole('button', { name: 'Clear filters' }).click();
  await page.getByLabel('Search').fill('requestId=1.0-1');
  await expect(page.locator('tbody tr')).toHaveCount(2);
  await page.getByRole('link', { name: 'jobs.nap' }).last().click();
  await page.waitForURL(/task=/);
  await page.reload();
  await expect(page.getByRole('dialog')).toContainText('requestId1.0-1');
});

test('two releases, and two ranges, differ only in the task that got slower', async ({ page }) => {
  const row = (name: string) => page.getByRole('row').filter({ hasText: name });
  await page.goto(`${live.url}/compare/`);
  await expect(row('jobs.nap')).toContainText(/30 → 15 tasks.*Slower/);
  await expect(row('jobs.add').getByRole('cell').nth(1)).toContainText('Within noise');
  await expectToFit(page);
  await expectAccessible(page);

  await page.getByRole('radio', { name: 'Time ranges' }).click();
  const between = new Date(deployedAt).toISOString();
  const typed = {
    'Baseline from': '1 h ago',
    'Baseline to': between,
    'Candidate from': between,
    'Candidate to': 'now',
  };
  for (const [label, text] of Object.entries(typed)) {
    await page.getByLabel(label).fill(text);
    await page.getByLabel(label).press('Enter');
  }
  await expect(row('jobs.nap')).toContainText(/30 → 15 tasks.*Slower/);
});
