// The share of one core that a warm pool's whole process uses, when idle or given one tiny task at each tick.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { summarize, timed } from '../lib/figures.mjs';
import { openPool } from '../pools/common.mjs';
import { tiny } from './loads.mjs';

const LENGTH_MS = 700;
/** V8 compiles the paths that sleep and wake only once they are in use, and its threads count towards the process. */
const WARM_UP_TRICKLES = 5;

export default async function prepare({ pool, settings, tickMs }) {
  const opened = await openPool(pool, settings);
  const add = opened.caller('add');
  await tiny(opened, { inFlight: 4 })(5_000);
  await sleep(200);

  async function trickle(roundTrips) {
    for (const end = performance.now() + LENGTH_MS; performance.now() < end; await sleep(tickMs)) {
      roundTrips.push(await timed(async () => assert.equal(await add({ a: 1, b: 2 }), 3)));
    }
  }
  for (let count = 0; tickMs && count < WARM_UP_TRICKLES; count++) await trickle([]);
  return async () => {
    const roundTrips = [];
    const before = process.cpuUsage();
    const ms = await timed(() => (tickMs ? trickle(roundTrips) : sleep(LENGTH_MS)));
    const { user, system } = process.cpuUsage(before);
    const percent = ((user + system) / 1000 / ms) * 100;
    if (!tickMs) return percent;
    return { percent, cpuEach: (user + system) / roundTrips.length, roundTrip: summarize(roundTrips).median * 1000 };
  };
}
