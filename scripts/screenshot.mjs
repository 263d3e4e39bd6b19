// Makes docs/dashboard.png from the built product under real load: node scripts/screenshot.mjs
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { chromium } from '@playwright/test';
import { launchOptions, serve } from './product.mjs';

const path = fileURLToPath(new URL('../docs/dashboard.png', import.meta.url));
const WAVES = [150, 400, 250, 600, 200, 450];
/** Together the waves fill the charts' minute. */
const WAVE_MS = 10_000;

const options = launchOptions();
if (!options) process.exit(1);
const { url, api, kill } = await serve('--demo');
let browser;
try {
  const submit = (workload, count, more) => api.workloads.submit.mutate({ executor: 'pool', workload, count, ...more });
  await api.executors.resize.mutate({ executor: 'pool', threads: 4 });
  await submit('sleep', 1000, { ratePerSecond: 2, params: { ms: 450 } });
  await submit('flaky', 1000, { ratePerSecond: 3 });
  browser = await chromium.launch(options);
  const page = await browser.newPage({
    viewport: { width: 1440, height: 876 },
    deviceScaleFactor: 1.5,
    colorScheme: 'dark',
  });

  for (const count of WAVES) {
    await sleep(WAVE_MS * 0.7);
    await submit('compress', count, { params: { kilobytes: 128 } });
    await sleep(WAVE_MS * 0.3);
  }
  await page.goto(`${url}/executor/?name=pool`);
  await page.getByRole('table', { name: 'Threads' }).waitFor();
  await page.getByRole('figure', { name: 'Throughput' }).waitFor();
  await page.getByRole('application', { name: 'Timeline' }).waitFor();
  await page.screenshot({ path });
  console.log(`Wrote ${path}`);
} finally {
  await Promise.all([browser?.close(), kill()]);
}
