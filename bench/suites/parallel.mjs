// Whole jobs with `forkline/parallel`, beside plain code on one thread.
import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  atLeast,
  atMost,
  below,
  contest,
  figure,
  interleave,
  isChosen,
  number,
  paired,
  startContender,
  summarize,
} from '../lib/index.mjs';
import { score } from '../tasks/parallel.mjs';

const CONTENDER = new URL('../contenders/parallel.mjs', import.meta.url);
const WARM_UPS = 2;
const ROW_MS = 0.01;

/** Runs `job` in two warm processes, in turns. */
async function compare({ name, against, target }, job, given) {
  const started = [];
  for (const contender of ['Forkline', 'sequential'].filter(isChosen)) {
    started.push([contender, await startContender(CONTENDER, { job, given, isPlain: contender === 'sequential' })]);
  }
  const samplers = Object.fromEntries(started.map(([contender, { measure }]) => [contender, measure]));
  await interleave(samplers, WARM_UPS);
  const { Forkline, sequential } = (await contest(samplers, ['sequential'], ['ms'])).results;
  for (const [, contender] of started) await contender.stop();
  if (!Forkline) return [];
  assert.deepEqual(Forkline.checksum.samples, sequential.checksum.samples, `${name} gave a wrong result.`);
  const beside = (key) => ({
    forkline: figure(Forkline[key], 'ms'),
    against: `${against} ${figure(sequential[key], 'ms')}`,
  });
  return [
    { name, ...beside('ms'), ...paired(sequential.ms, Forkline.ms), target: atLeast(target) },
    { name: `${name}: CPU in all`, ...beside('cpuMs'), ...paired(Forkline.cpuMs, sequential.cpuMs) },
    {
      name: `${name}: the event loop's delay at p99`,
      forkline: figure(Forkline.delayMs, 'ms'),
      value: Forkline.delayMs.median,
      target: below(25, ' ms'),
    },
  ];
}

/** How many rounds make a row take `ROW_MS` on this machine. */
function roundsForRow() {
  const row = { id: 1, rounds: 1_000_000, price: 0 };
  const times = Array.from({ length: 15 }, () => {
    const before = process.cpuUsage();
    row.id = score(row);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  });
  return Math.round((row.rounds * ROW_MS) / summarize(times).median);
}

/** Calls `use` with a file of a million orders for each of `millions`, from a thousand customers. */
async function withOrders(millions, use) {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-bench-'));
  const order = (_, id) =>
    `${JSON.stringify({ id, customer: `customer-${(id * 7919) % 1000}`, sku: `SKU-${id % 5003}`, cents: id % 9973, at: '2026-01-31T12:00:00Z' })}\n`;
  const block = Buffer.from(Array.from({ length: 100_000 }, order).join(''));
  try {
    const paths = millions.map((count) => {
      const path = join(folder, `${count}.ndjson`);
      for (let blocks = 0; blocks < 10 * count; blocks++) appendFileSync(path, block);
      return path;
    });
    return await use(...paths);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function peakMegabytes(path, runs) {
  const contender = await startContender(CONTENDER, { job: 'lines', given: path, watchesMemory: true });
  let last;
  for (let run = 0; run < runs; run++) last = await contender.measure();
  await contender.stop();
  return last.peakMegabytes;
}

export const rows = {
  'map-rows': () =>
    compare({ name: 'Map 50,000 rows of 10 µs each', against: 'plain loop', target: 1.6 }, 'rows', roundsForRow()),
  'map-numbers': () =>
    compare({ name: 'Map a million numbers', against: 'structuredClone and loop', target: 1.5 }, 'numbers'),
  'sort-numbers': () => compare({ name: 'Sort five million numbers', against: 'toSorted', target: 1.6 }, 'sort'),
  'group-lines': () =>
    withOrders([1], (path) =>
      compare({ name: 'Group a million JSON lines', against: 'readline loop', target: 2 }, 'lines', path),
    ),
  'lines-memory': () =>
    withOrders([1, 10], async (small, large) => {
      // The small file is read thrice, so that the threads' heaps have grown to their working size.
      const [one, ten] = [await peakMegabytes(small, 3), await peakMegabytes(large, 1)];
      const name = 'Group ten million lines: peak resident memory';
      return [
        {
          name,
          forkline: `${number(ten)} MiB`,
          against: `a million ${number(one)} MiB`,
          value: ten / one,
          target: atMost(1.1),
        },
      ];
    }),
};
