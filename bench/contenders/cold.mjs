// A pool whose threads have started but that has done next to nothing. It can be asked once.
import { setTimeout as sleep } from 'node:timers/promises';
import { timed } from '../lib/figures.mjs';
import { openPool } from '../pools/common.mjs';
import { greetings, tiny } from './loads.mjs';

/** Tasks a second. */
const rateOf = async (run, count) => (1000 * count) / (await timed(() => run(count)));

export default async function prepare({ pool, settings }) {
  const opened = await openPool(pool, settings);
  await tiny(opened, { inFlight: 2 })(4);
  // For the second thread to finish starting.
  await sleep(200);
  return async (request) => {
    if (request === 'first') return { rate: await rateOf(tiny(opened, { atOnce: 20_000 }), 20_000) };
    const crowd = greetings(opened, { inFlight: 256 });
    await crowd(15_000);
    const rate = await rateOf(crowd, 50_000);
    return { rate, roundTrip: 1e6 / (await rateOf(greetings(opened, { inFlight: 1 }), 5_000)) };
  };
}
