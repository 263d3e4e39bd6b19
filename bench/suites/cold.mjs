// Pools that V8 has not finished compiling, beside Poolifier. Each sample has a fresh process.
import { atLeast, contest, figure, interleave, measureOnce, paired } from '../lib/index.mjs';

const CONTENDER = new URL('../contenders/cold.mjs', import.meta.url);

function samplers(request) {
  const sampler = (pool) => () => measureOnce(CONTENDER, { pool }, request);
  return { Forkline: sampler('Forkline'), Poolifier: sampler('Poolifier') };
}

const beside = (ours, theirs, unit) => ({
  forkline: figure(ours, unit),
  against: theirs && `Poolifier ${figure(theirs, unit)}`,
});

/** The least that `a` was over `b` in one round. */
const worstRatio = (a, b) => a && b && Math.min(...a.samples.map((sample, round) => sample / b.samples[round]));

export const rows = {
  async 'first-tasks'() {
    const { Forkline, Poolifier } = (await contest(samplers('first'), ['Poolifier'], ['rate'])).results;
    const [ours, theirs] = [Forkline?.rate, Poolifier?.rate];
    const name = "A pool's first 20,000 tiny tasks";
    return [{ name, ...beside(ours, theirs, 'tasks/s'), ...paired(ours, theirs), target: atLeast(3) }];
  },

  async 'early-strings'() {
    const { Forkline: ours = {}, Poolifier: theirs = {} } = await interleave(samplers('early'));
    return [
      {
        name: 'Tiny tasks with a short non-ASCII string, after 15,000: worst round',
        ...beside(ours.rate, theirs.rate, 'tasks/s'),
        value: worstRatio(ours.rate, theirs.rate),
        target: atLeast(10),
      },
      {
        name: 'Their round trip right after that: speed-up in the worst round',
        ...beside(ours.roundTrip, theirs.roundTrip, 'µs'),
        value: worstRatio(theirs.roundTrip, ours.roundTrip),
        target: atLeast(4),
      },
    ];
  },
};
