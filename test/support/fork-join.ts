import { afterEach, expect } from 'vitest';
import { type ForkJoinOptions, ForkJoinPool } from '../../packages/core/src/index.js';

export const shared = (length = 2) => new Int32Array(new SharedArrayBuffer(4 * length));
export const logged = (log: Int32Array) => [...log.subarray(1, 1 + log[0])];
export const arrival = (flags: Int32Array) => expect.poll(() => Atomics.load(flags, 0)).toBeGreaterThan(0);

export function raise(flags: Int32Array) {
  Atomics.add(flags, 0, 1);
  Atomics.notify(flags, 0);
}

/** Gives a function that opens pools, which are closed after each test. */
export function forkJoinPools() {
  const pools: ForkJoinPool[] = [];
  afterEach(async () => {
    for (const pool of pools) pool.shutdownNow();
    await Promise.all(pools.splice(0).map((pool) => pool.close()));
  });
  return (options: ForkJoinOptions = {}) => {
    pools.push(new ForkJoinPool({ parallelism: 2, ...options }));
    return pools[pools.length - 1];
  };
}
