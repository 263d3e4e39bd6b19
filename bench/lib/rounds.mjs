import { summarize } from './figures.mjs';
import { isChosen, options } from './options.mjs';

/**
 * Measures each contender once a round, so that a slow spell of the machine falls on all alike. The first place
 * rotates. `contenders` maps a name to a function that gives one sample: a number, or an object of numbers.
 * The answer maps each name to a summary, or to an object of summaries. Those that `--only` leaves out are absent.
 */
export async function interleave(contenders, rounds = options.rounds) {
  const names = Object.keys(contenders).filter(isChosen);
  const samples = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length];
      samples.get(name).push(await contenders[name]());
    }
  }
  return Object.fromEntries(names.map((name) => [name, summarizeFields(samples.get(name))]));
}

function summarizeFields(samples) {
  if (typeof samples[0] === 'number') return summarize(samples);
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, summarize(samples.map((one) => one[key]))]));
}
