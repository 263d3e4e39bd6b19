// For rows whose result must be told from a noise of 10%: they get as many rounds as that takes.
import { options } from './options.mjs';
import { playRounds, summaries } from './rounds.mjs';

const ENOUGH = 0.1;
/** The least and the most rounds, as multiples of `--rounds`. */
const ROUNDS = { least: 2, most: 12 };

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/**
 * One summary over another: the geometric mean of their ratios round by round, so that a slow spell of the machine
 * cancels out. `noise` is two standard errors of that, as a share. It is empty if either contender did not run.
 */
export function paired(a, b) {
  if (!a || !b) return {};
  const rounds = Math.min(a.samples.length, b.samples.length);
  const logs = Array.from({ length: rounds }, (_, round) => Math.log(a.samples[round] / b.samples[round]));
  const middle = mean(logs);
  const standardError = Math.sqrt(mean(logs.map((log) => (log - middle) ** 2)) / (rounds - 1));
  return { value: Math.exp(middle), noise: Math.expm1(2 * standardError) };
}

/**
 * As `interleave`, for samples that are objects. The first rounds find, for each of `keys`, the one of `peers` whose
 * figure is least. Forkline goes on against those alone, until the noise of every ratio is under 10% or the rounds run
 * out. It gives the summaries as `results`, and as `best` the name of each key's peer.
 */
export async function contest(contenders, peers, keys) {
  const samples = await playRounds(contenders, ROUNDS.least * options.rounds);
  let results = summaries(samples);
  const bestAt = (key) =>
    peers.filter((peer) => results[peer]).sort((a, b) => results[a][key].median - results[b][key].median)[0];
  const best = Object.fromEntries(keys.map((key) => [key, bestAt(key)]));
  const isNoisy = (key) => paired(results.Forkline?.[key], results[best[key]]?.[key]).noise > ENOUGH;
  const finalists = Object.entries(contenders).filter(([name]) => ['Forkline', ...Object.values(best)].includes(name));
  while (keys.some(isNoisy) && samples.Forkline.length < ROUNDS.most * options.rounds) {
    await playRounds(Object.fromEntries(finalists), options.rounds, samples);
    results = summaries(samples);
  }
  return { results, best };
}
