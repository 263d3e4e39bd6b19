import { sleep } from 'forkline/task';

/** How many Collatz steps take `start` to 1. */
export function collatzSteps(start) {
  let steps = 0;
  for (let n = start; n !== 1; n = n % 2 === 0 ? n / 2 : 3 * n + 1) steps++;
  return steps;
}

/** The numbers from 1 to `last`. */
export const range = (last) => Array.from({ length: last }, (_, index) => index + 1);

export const sumOfSquares = (numbers) => numbers.reduce((sum, n) => sum + n * n, 0);

/** Stands for a replica that answers after `ms`, or is down if `ms` is negative. */
export async function askReplica(name, ms) {
  if (ms < 0) throw new Error(`${name} is down.`);
  await sleep(ms);
  return name;
}

/** Counts its runs in shared memory, and throws on run number `last`. */
export function tick(counter, last) {
  const run = Atomics.add(counter, 0, 1) + 1;
  if (run === last) throw new Error(`Run ${run} failed.`);
}
