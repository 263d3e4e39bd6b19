// Runs one workload on a `ForkJoinPool`, or as plain code. Each answer holds the time and the workload's result.
import assert from 'node:assert/strict';
import { ForkJoinPool, taskModule } from 'forkline';
import '../pools/forkline.mjs';
import { THREADS, taskFile } from '../pools/common.mjs';
import * as plain from '../tasks/sequential.mjs';

/** Only the sort is timed. Its result is a checksum that depends on the order. */
function sorting(count) {
  const [numbers, spare] = [0, 1].map(() => new Float64Array(new SharedArrayBuffer(8 * count)));
  return () => {
    for (let index = 0; index < count; index++) numbers[index] = plain.scramble(plain.scramble(index));
    const resultOf = () => {
      let checksum = 0;
      for (let index = 0; index < count; index++) {
        if (index > 0 && numbers[index - 1] > numbers[index]) assert.fail(`Out of order at ${index}.`);
        checksum = (Math.imul(checksum, 31) + numbers[index]) | 0;
      }
      return checksum;
    };
    return { args: [numbers, spare, 0, count, false], resultOf };
  };
}

export default function prepare({ isSequential, workload, args, watchesMemory }) {
  const builtIn = new URL('workloads.cjs', import.meta.resolve('forkline'));
  const tasks = taskModule(workload === 'busyParent' ? taskFile('busy-parent') : builtIn);
  const pool = isSequential ? undefined : new ForkJoinPool({ parallelism: THREADS });
  const run = pool ? (...given) => pool.invoke(tasks[workload](...given)) : { ...plain }[workload];
  const nextInput = workload === 'sortRange' ? sorting(...args) : () => ({ args, resultOf: (value) => value });
  // Sampled, because on Linux a process inherits its parent's `maxRSS`.
  let peakBytes = 0;
  if (watchesMemory) setInterval(() => (peakBytes = Math.max(peakBytes, process.memoryUsage.rss())), 5);
  return async () => {
    const input = nextInput();
    const forksBefore = pool?.stats().forks;
    const start = performance.now();
    const value = await run(...input.args);
    const ms = performance.now() - start;
    const forks = pool && pool.stats().forks - forksBefore;
    return { ms, result: input.resultOf(value), forks, peakMegabytes: peakBytes / 2 ** 20 };
  };
}
