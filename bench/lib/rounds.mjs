import { summarize } from './figures.mjs';
import { isChosen, options } from './options.mjs';

/**
 * Measures each contender once a round, so that a slow spell of the machine falls on all alike. The first place
 * rotates. `contenders` maps a name to a function that gives one sample: a number, or an object of numbers.
 * The answer maps each name to a summary, or to an object of summaries. Those that `--only` leaves out are absent.
 */
export async function interleave(contenders, rounds = options.rounds) {
  return summaries(await playRounds(contenders, rounds));
}

/** Adds the samples of further rounds to `samples`, which maps each name to a list. */
export async function playRounds(contenders, rounds, samples = {}) {
  const names = Object.keys(contenders).filter(isChosen);
  for (const name of names) samples[name] ??= [];
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length];
      samples[name].push(await contenders[name]());
    }
  }
  return samples;
}

export function summaries(samples) {
  return Object.fromEntries(Object.entries(samples).map(([name, list]) => [name, summarizeFields(list)]));
}

function summarizeFields(samples) {
  if (typeof samples[0] === 'number') return summarize(samples);
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, summarize(samples.map((one) => one[key]))]));
}
