// How time and memory grow with the amount of work.
import { atMost, below, figure, interleave, measureOnce, number, ratio, startContender } from '../lib/index.mjs';

const CONTENDER = new URL('../contenders/scale.mjs', import.meta.url);
const MILLION = 1_000_000;

/** The time for `count` against the time for a tenth of it, in one warm process. */
async function growth(name, measurement, count, target) {
  const contender = await startContender(CONTENDER, { pool: 'Forkline' });
  const small = () => contender.measure({ measurement, count: count / 10, repeats: 5 });
  await small();
  const results = await interleave({
    'Forkline, large': () => contender.measure({ measurement, count, repeats: 1 }),
    'Forkline, small': small,
  });
  await contender.stop();
  const [whole, tenth] = Object.values(results);
  const against = tenth && `${number(count / 10)}: ${figure(tenth, 'ms')}`;
  return [{ name, forkline: figure(whole, 'ms'), against, value: ratio(whole, tenth), target }];
}

export const rows = {
  million: () => growth('A million queued tasks: time', 'queueTime', MILLION, atMost(12)),

  async bytes() {
    const bytesOf = (pool) => () => measureOnce(CONTENDER, { pool }, { measurement: 'queueBytes', count: MILLION });
    const { Forkline, Piscina } = await interleave({ Forkline: bytesOf('Forkline'), Piscina: bytesOf('Piscina') }, 1);
    return [
      {
        name: 'A million queued tasks: memory',
        forkline: figure(Forkline, 'bytes a task'),
        against: Piscina && `Piscina ${figure(Piscina, 'bytes a task')}`,
        value: ratio(Forkline, Piscina),
        target: below(1),
      },
    ];
  },

  async map() {
    const request = { measurement: 'mapMemory', count: 10 * MILLION };
    const { checkpoints, rate } = await measureOnce(CONTENDER, { pool: 'Forkline' }, request);
    const memory = (kind, target) => {
      const megabytes = checkpoints.map((checkpoint) => checkpoint[kind] / 2 ** 20);
      const most = Math.max(...megabytes);
      return {
        name: `map over ten million items: ${kind} memory`,
        forkline: `${number(most)} MB at most`,
        against: `${number(megabytes[0])} MB after a million`,
        value: most / megabytes[0],
        target,
      };
    };
    const speed = { name: 'map over ten million items: speed', forkline: `${number(rate)} items/s` };
    return [speed, memory('retained', atMost(1.1)), memory('resident', atMost(1.25))];
  },

  // A heap makes it n log n, which is 12.5 times as much for these sizes.
  schedule: () => growth('100,000 schedules, each then cancelled', 'scheduleTime', 100_000, atMost(12.5)),
};
