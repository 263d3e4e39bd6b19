// The dashboard in headless Chromium, while `forkline serve` runs 100,000 empty tasks a second on the same machine.
// It tours five pages by their links. A click is timed from the press of the mouse until the next page is painted; the
// heap is read after a garbage collection, and judged without V8's compiled code; bytes are counted uncompressed.
// Then it makes the same tour of a `forkline serve --watch` that shows 50 simulated hosts.
// Usage: node bench/dashboard.mjs [--seconds N] [--only hosts]
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { chromium } from '@playwright/test';
import { launchOptions, runNode, serve } from '../scripts/product.mjs';
import { number, summarize } from './lib/figures.mjs';
import { atLeast, atMost, below, reportResults } from './lib/report.mjs';

const RATE = 100_000;
const HOSTS = 50;
const HOST_TOURS = 3;
const HOST_STAY_MS = 1000;

/** The links that are clicked in turn, each of which leads to a page with that heading. */
const TOUR = ['pool', 'Tasks', 'Traces', 'Workloads', 'Overview'];
const LONGEST_STAY_MS = 4000;
/** For the threads to start and the load to reach its rate. */
const WARM_UP_MS = 3000;

// The runner passes every suite `--rounds`, which means nothing here.
const { values } = parseArgs({
  strict: false,
  options: { seconds: { type: 'string', default: '120' }, only: { type: 'string' } },
});
const seconds = Number(values.seconds);
if (!(seconds >= 5)) throw new RangeError('--seconds must be a number, 5 or more.');
const options = launchOptions();
if (!options) process.exit(0);

/** In the page: the time from the next press of the mouse until the page `title` has been painted. */
function timeNextClick(title) {
  window.clickMs = new Promise((resolve) => {
    const check = (pressedAt) => {
      if (document.querySelector('h1')?.textContent !== title) requestAnimationFrame(() => check(pressedAt));
      else setTimeout(() => resolve(performance.now() - pressedAt));
    };
    addEventListener('pointerdown', ({ timeStamp }) => requestAnimationFrame(() => check(timeStamp)), { once: true });
  });
}

async function visit(page, title) {
  const box = await page.locator('nav').getByText(title, { exact: true }).boundingBox();
  await page.evaluate(timeNextClick, title);
  await page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
  return page.evaluate(() => window.clickMs);
}

async function heapMegabytes(devtools) {
  await devtools.send('HeapProfiler.collectGarbage');
  return (await devtools.send('Runtime.getHeapUsage')).usedSize / 1e6;
}

/** The heap's objects without its compiled code, which grows for minutes as V8 optimises, and is no leak. */
async function dataMegabytes(devtools) {
  let text = '';
  const collect = ({ chunk }) => {
    text += chunk;
  };
  devtools.on('HeapProfiler.addHeapSnapshotChunk', collect);
  await devtools.send('HeapProfiler.takeHeapSnapshot');
  devtools.off('HeapProfiler.addHeapSnapshotChunk', collect);
  const { snapshot, nodes } = JSON.parse(text);
  const { node_fields: fields, node_types: types } = snapshot.meta;
  const [type, size] = [fields.indexOf('type'), fields.indexOf('self_size')];
  let bytes = 0;
  for (let node = 0; node < nodes.length; node += fields.length) {
    // Native nodes are the browser's memory, outside the heap.
    if (!['code', 'native'].includes(types[type][nodes[node + type]])) bytes += nodes[node + size];
  }
  return bytes / 1e6;
}

/** Counts the uncompressed bytes that reach the page: those of the stream, and all. */
async function countBytes(devtools) {
  const bytes = { stream: 0, all: 0 };
  const streams = new Set();
  devtools.on('Network.responseReceived', ({ requestId, type }) => type === 'EventSource' && streams.add(requestId));
  devtools.on('Network.dataReceived', ({ requestId, dataLength }) => {
    bytes.all += dataLength;
    if (streams.has(requestId)) bytes.stream += dataLength;
  });
  await devtools.send('Network.enable', { maxTotalBufferSize: 0, maxResourceBufferSize: 0 });
  return bytes;
}

async function measure(page, { url, api }) {
  const devtools = await page.context().newCDPSession(page);
  const bytes = await countBytes(devtools);
  const succeeded = async () => (await api.executors.list.query())[0].succeeded;
  await page.goto(url);
  await api.workloads.submit.mutate({ executor: 'pool', workload: 'noop', count: 1e9, ratePerSecond: RATE });

  await sleep(WARM_UP_MS);

  const tour = async (stayMs) => {
    const stays = [];
    for (const title of TOUR) {
      const clickMs = await visit(page, title);
      const [bytesBefore, arrivedAt] = [bytes.all, performance.now()];
      await sleep(stayMs);
      stays.push({ title, clickMs, bytes: bytes.all - bytesBefore, ms: performance.now() - arrivedAt });
    }
    return stays;
  };
  // The first tour loads each page's code, which belongs to the heap's starting size.
  const coldClickMs = Math.max(...(await tour(600)).map(({ clickMs }) => clickMs));
  const data = [await dataMegabytes(devtools)];
  const heaps = [await heapMegabytes(devtools)];
  const start = { tasks: await succeeded(), stream: bytes.stream, at: performance.now() };
  const tours = Math.ceil((seconds * 1000) / (TOUR.length * LONGEST_STAY_MS));
  const stays = [];
  for (let round = 0; round < tours; round++) {
    stays.push(...(await tour((seconds * 1000) / tours / TOUR.length)));
    heaps.push(await heapMegabytes(devtools));
  }
  const tasks = (await succeeded()) - start.tasks;
  const elapsedMs = performance.now() - start.at;
  const stream = (bytes.stream - start.stream) / elapsedMs;
  data.push(await dataMegabytes(devtools));
  return { rate: (1000 * tasks) / elapsedMs, stream, elapsedMs, coldClickMs, heaps, data, stays };
}

const CLICK = atMost(200, ' ms');
const row = (name, value, target) => ({ name, forkline: `${number(value)}${target.unit}`, value, target });

function report({ rate, stream, elapsedMs, coldClickMs, heaps, data, stays }) {
  const clicks = stays.map(({ clickMs }) => clickMs);
  const total = (title, field) => stays.reduce((sum, stay) => sum + (stay.title === title ? stay[field] : 0), 0);
  const traffic = TOUR.map((title) => ({ title, rate: total(title, 'bytes') / total(title, 'ms') }));
  const [busiest] = traffic.sort((a, b) => b.rate - a.rate);
  const growth = (name, sizes) => ({
    name,
    forkline: `${number(sizes.at(-1))} MB`,
    against: `${number(sizes[0])} MB at the start`,
    value: sizes.at(-1) / sizes[0],
  });
  const kilobytes = below(200, ' KB/s');
  reportResults([
    {
      name: `Task rate, for ${Math.round(elapsedMs / 1000)} s`,
      forkline: `${number(rate)} tasks/s`,
      against: `${number(RATE)} asked for`,
      value: rate / RATE,
      target: atLeast(0.99),
    },
    row('Click to painted page, median', summarize(clicks).median, CLICK),
    row(`Click to painted page, worst of ${clicks.length}`, Math.max(...clicks), CLICK),
    row('Click to painted page, worst first visit', coldClickMs, CLICK),
    growth("The page's heap at the end", heaps),
    { ...growth('The same, without compiled code', data), target: atMost(1.1) },
    row('Live stream', stream, kilobytes),
    row(`Stream and queries on the busiest page (${busiest.title})`, busiest.rate, kilobytes),
  ]);
  console.error(`The heap after each tour, in MB: ${heaps.map(number).join(', ')}.\n`);
}

async function measureHosts(page, { url }) {
  await page.goto(url);
  await page.getByText(`${HOSTS} live`).waitFor({ timeout: 60_000 });
  const clicks = [];
  for (const title of Array(HOST_TOURS).fill(TOUR).flat()) {
    await sleep(HOST_STAY_MS);
    clicks.push(await visit(page, title));
  }
  reportResults([
    row(`Watching ${HOSTS} hosts: click to painted page, median`, summarize(clicks).median, CLICK),
    row(`Watching ${HOSTS} hosts: click to painted page, worst of ${clicks.length}`, Math.max(...clicks), CLICK),
  ]);
}

/** Calls `use` with a new page and `forkline serve` with these flags. */
async function withDashboard(flags, use) {
  const runtime = await serve(...flags);
  let browser;
  try {
    browser = await chromium.launch(options);
    return await use(await browser.newPage({ viewport: { width: 1440, height: 900 } }), runtime);
  } finally {
    await Promise.all([browser?.close(), runtime.kill()]);
  }
}

if (values.only !== 'hosts') report(await withDashboard([], measure));

const hosts = runNode([fileURLToPath(new URL('lib/watched-hosts.mjs', import.meta.url)), String(HOSTS)]);
try {
  const [urls] = await once(createInterface(hosts.child.stdout), 'line');
  const flags = urls.split(' ').flatMap((url) => ['--watch', url]);
  await withDashboard(flags, measureHosts);
} finally {
  await hosts.kill();
}
