// Runs one whole job with `forkline/parallel`, or as plain code. Each answer has a checksum of the result.
import { createReadStream } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { ForkJoinPool, taskModule } from 'forkline';
import { map, reduceLines, sort } from 'forkline/parallel';
import { THREADS, taskFile } from '../pools/common.mjs';
import * as plain from '../tasks/parallel.mjs';
import { scramble } from '../tasks/sequential.mjs';

const tasks = taskModule(taskFile('parallel'));
const random = (index) => scramble(scramble(index)) / 2 ** 31;

function loop(items, fn) {
  const results = new Array(items.length);
  for (let index = 0; index < items.length; index++) results[index] = fn(items[index], index);
  return results;
}

const JOBS = {
  rows: {
    input: (rounds) =>
      Array.from({ length: 50_000 }, (_, id) => ({
        id,
        rounds,
        sku: `SKU-${id}`,
        price: random(id),
        isOpen: id % 3 > 0,
      })),
    plain: (rows) => loop(rows, plain.score),
    parallel: (rows, options) => map(rows, tasks.score, options),
  },
  numbers: {
    input: () => Array.from({ length: 1_000_000 }, (_, index) => random(index)),
    plain: (numbers) => loop(structuredClone(numbers), plain.scale),
    parallel: (numbers, options) => map(numbers, tasks.scale, options),
  },
  sort: {
    input: () => new Float64Array(5_000_000).map((_, index) => random(index)),
    plain: (numbers) => numbers.toSorted(),
    parallel: sort,
  },
  lines: {
    input: (path) => path,
    async plain(path) {
      const totals = plain.empty();
      for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
        plain.addLine(totals, line);
      }
      return totals;
    },
    parallel: (path, options) =>
      reduceLines(path, { initial: tasks.empty, add: tasks.addLine, merge: tasks.merge }, options),
  },
};

/** It depends on the order. */
function checksum(result) {
  let sum = 0;
  for (const number of result.values()) sum = (Math.imul(sum, 31) + number * 1e6) | 0;
  return sum;
}

export default function prepare({ job, isPlain, given, watchesMemory }) {
  const input = JOBS[job].input(given);
  const options = isPlain ? undefined : { executor: new ForkJoinPool({ parallelism: THREADS }) };
  const run = JOBS[job][isPlain ? 'plain' : 'parallel'];
  // Sampled, because on Linux a process inherits its parent's `maxRSS`.
  let peakBytes = 0;
  if (watchesMemory) setInterval(() => (peakBytes = Math.max(peakBytes, process.memoryUsage.rss())), 5);
  return async () => {
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    // The histogram sees nothing before its first tick, and a last stall only at the next.
    await sleep(3);
    const cpuBefore = process.cpuUsage();
    const start = performance.now();
    const result = await run(input, options);
    const ms = performance.now() - start;
    const { user, system } = process.cpuUsage(cpuBefore);
    await sleep(3);
    delay.disable();
    const cpuMs = (user + system) / 1000;
    return {
      ms,
      cpuMs,
      delayMs: delay.percentile(99) / 1e6,
      peakMegabytes: peakBytes / 2 ** 20,
      checksum: checksum(result),
    };
  };
}
