// One pool under one load. Each answer is in tasks a second.
import { openPool } from '../pools/common.mjs';

const WARM_UP_MS = 300;
const LENGTH_MS = { trial: 80, settle: 1000, round: 500, 'short-round': 250 };

/** Sizes each run from the last one's rate, so that the timed loop need not read the clock. */
export function paced(run) {
  let rate = 0;
  async function runFor(ms, isRehearsal = true) {
    const start = performance.now();
    const count = await run(Math.max(1, Math.round((rate * ms) / 1000)), isRehearsal);
    rate = (count / (performance.now() - start)) * 1000;
    return rate;
  }
  return async (stage) => {
    if (stage !== 'warm-up') return runFor(LENGTH_MS[stage], stage === 'trial');
    // The first run waits for the threads to start, so it does not count as warming up.
    await runFor(0);
    for (const end = performance.now() + WARM_UP_MS; performance.now() < end; ) await runFor(WARM_UP_MS / 6);
    return rate;
  };
}

export default async function prepare({ pool, settings, load, ...parameters }) {
  const loads = await import('./loads.mjs');
  return paced(await loads[load](pool === 'inline' ? undefined : await openPool(pool, settings), parameters));
}
