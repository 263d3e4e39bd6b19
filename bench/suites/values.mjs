// Values such as applications send, beside Poolifier, which copies them with V8's own serializer.
import { atLeast, contest, figure, isChosen, paired } from '../lib/index.mjs';
import { startLoad } from '../pools/race.mjs';
import { VALUES } from '../tasks/values.mjs';

const IN_FLIGHT = 4;
const ratios = [];

async function compare(name) {
  const contenders = [];
  for (const pool of ['Forkline', 'Poolifier'].filter(isChosen)) {
    const contender = await startLoad({ pool, load: 'value', inFlight: IN_FLIGHT, name });
    await contender.measure('round');
    contenders.push([pool, contender]);
  }
  const samplers = contenders.map(([pool, { measure }]) => [
    pool,
    async () => ({ rate: await measure('short-round') }),
  ]);
  const { results } = await contest(Object.fromEntries(samplers), ['Poolifier'], ['rate']);
  const [Forkline, Poolifier] = [results.Forkline?.rate, results.Poolifier?.rate];
  for (const [, contender] of contenders) await contender.stop();
  const { value, noise } = paired(Forkline, Poolifier);
  if (value !== undefined) ratios.push(value);
  const against = Poolifier && `Poolifier ${figure(Poolifier, 'tasks/s')}`;
  const forkline = figure(Forkline, 'tasks/s');
  return [{ name: VALUES[name].title, forkline, against, value, noise, target: atLeast(1) }];
}

export const rows = {
  ...Object.fromEntries(Object.keys(VALUES).map((name) => [name, () => compare(name)])),
  mean() {
    if (ratios.length === 0) return [];
    const value = Math.exp(ratios.reduce((sum, one) => sum + Math.log(one), 0) / ratios.length);
    return [{ name: `Geometric mean of these ${ratios.length}`, value, target: atLeast(2) }];
  },
};
