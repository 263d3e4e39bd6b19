// Runs one row for several pools: picks each pool's best setting by trial, then measures them side by side.
import { figure, interleave, isChosen, options, printTable, startContender } from '../lib/index.mjs';
import { labelOf } from './settings.mjs';

const TRIALS = 2;

/** Starts and warms up a process that runs `load`, one of contenders/loads.mjs. It answers in tasks a second. */
export async function startLoad(settings) {
  const contender = await startContender(new URL('../contenders/throughput.mjs', import.meta.url), settings);
  await contender.measure('warm-up');
  return contender;
}

async function bestOf(pool, candidates, start, isBetter) {
  const entrants = [];
  for (const settings of candidates) entrants.push({ settings, contender: await start(pool, settings) });
  let best = { entrant: entrants[0] };
  for (let trial = 0; trial < TRIALS && entrants.length > 1; trial++) {
    for (const entrant of entrants) {
      const score = await entrant.contender.measure('trial');
      if (best.score === undefined || isBetter(score, best.score)) best = { entrant, score };
    }
  }
  for (const entrant of entrants) if (entrant !== best.entrant) await entrant.contender.stop();
  return best.entrant;
}

/**
 * `field` maps each pool to its candidate settings, and `start(pool, settings)` gives a contender. Prints every pool's
 * figure, and gives each one's summary by name, with the best peer's as `peer` and its text as `against`.
 */
export async function race({ title, field, start, unit, lowerIsBetter, convert = (x) => x, rounds = options.rounds }) {
  const isBetter = (a, b) => (lowerIsBetter ? a < b : a > b);
  const entrants = {};
  for (const pool of Object.keys(field).filter(isChosen)) {
    entrants[pool] = await bestOf(pool, field[pool], start, (a, b) => isBetter(convert(a), convert(b)));
  }
  const pools = Object.keys(entrants);
  // V8 compiles on the same two cores, so each gets time for that to end.
  for (const pool of pools) await entrants[pool].contender.measure('settle');
  const sample = (pool) => async () => convert(await entrants[pool].contender.measure('round'));
  const results = await interleave(Object.fromEntries(pools.map((pool) => [pool, sample(pool)])), rounds);
  for (const pool of pools) await entrants[pool].contender.stop();

  if (pools.length > 1) {
    printTable(
      [title, unit, 'Setting'],
      pools.map((pool) => [pool, figure(results[pool]), labelOf(entrants[pool].settings)]),
    );
  }
  const [best] = pools
    .filter((pool) => pool !== 'Forkline' && pool !== 'inline')
    .sort((a, b) => (isBetter(results[a].median, results[b].median) ? -1 : 1));
  return { ...results, peer: results[best], against: best && `${best} ${figure(results[best], unit)}` };
}
