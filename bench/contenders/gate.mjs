import { setTimeout as sleep } from 'node:timers/promises';
import { THREADS } from '../pools/common.mjs';

/** Makes every thread of `pool` busy. The function that it gives lets them go. */
export async function holdThreads(pool) {
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const holders = Array.from({ length: THREADS }, () => pool.caller('hold')(gate));
  while (Atomics.load(gate, 1) < THREADS) await sleep(1);
  return async () => {
    Atomics.store(gate, 0, 1);
    await Promise.all(holders);
  };
}
