import { megabytes, percent } from '../words.js';
import { highest, sum } from './activity.js';
import type { ProcessRule } from './rule.js';

const NEAR = 0.9;

export const nearMemoryLimit: ProcessRule = {
  name: 'near-memory-limit',
  check({ resources, snapshot, executors }, _, stands) {
    const latest = resources.upTo(0).at(-1);
    const { rssBytes } = snapshot.main.vitals;
    if (!latest?.memoryLimitBytes || rssBytes < (stands ? 0.95 : 1) * NEAR * latest.memoryLimitBytes) return undefined;
    const inProcess = executors.filter((executor) => executor.snapshot.stats.kind !== 'process-pool');
    const workers = inProcess.flatMap((executor) => executor.snapshot.threads);
    const main = sum(latest.threads.map(({ heapUsedBytes }) => heapUsedBytes ?? 0));
    const others = sum(workers.map(({ heapUsedBytes }) => heapUsedBytes ?? 0));
    const buffers = sum([...latest.threads, ...workers].map(({ externalBytes }) => externalBytes ?? 0));
    const parts: [name: string, bytes: number, remedy: string][] = [
      ["the main thread's heap", main, 'Keep less on the main thread, and set --max-old-space-size below the limit'],
      ["the other threads' heaps", others, 'Use fewer threads, or give them resourceLimits that fit'],
      ['buffers', buffers, 'Hold fewer buffers at once, by streaming large inputs and bounding queues'],
      ['the rest', rssBytes - main - others - buffers, 'Look at the number of threads, and at what addons allocate'],
    ];
    const shown = parts.filter(([, bytes]) => bytes > 0).map(([name, bytes]) => `${name} ${megabytes(bytes)}`);
    return {
      title: "Near the container's memory limit",
      message:
        `The process uses ${megabytes(rssBytes)} of the ${megabytes(latest.memoryLimitBytes)} at which it is killed ` +
        `(${percent(rssBytes / latest.memoryLimitBytes)}): ${shown.join(', ')}.`,
      remedy: `${highest(parts, ([, bytes]) => bytes)?.[2]}. Or raise the limit.`,
    };
  },
};
