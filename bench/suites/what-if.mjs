// The dashboard's predictions of queue wait, held against real resizes.
import { atMost, measureOnce, number } from '../lib/index.mjs';
import { stepsFor } from '../tasks/inputs.mjs';

async function compare(work, settings) {
  const { predicted, real, tooThin } = await measureOnce(
    new URL('../contenders/what-if.mjs', import.meta.url),
    settings,
  );
  return [
    {
      name: `${work}, from ${settings.from} to ${settings.to} threads: error`,
      forkline: tooThin ?? `predicted ${number(predicted)} ms`,
      against: `real ${number(real)} ms`,
      value: tooThin ? undefined : 100 * Math.abs(predicted / real - 1),
      target: atMost(25, '%'),
    },
  ];
}

const waiting = (from, to) => compare('Tasks that block for 20 ms', { from, to, blockMs: 20, perSecond: 90 });
const computing = (from, to, perSecond) =>
  compare('Tasks that compute for 10 ms', { from, to, perSecond, steps: stepsFor(10) });

export const rows = {
  'grow-waiting': () => waiting(2, 3),
  'shrink-waiting': () => waiting(4, 2),
  'grow-computing': () => computing(1, 2, 120),
  'beyond-cores': () => computing(2, 4, 160),
};
