// The same program under `piscina` and under `forkline/piscina`, with the same options.
import { atLeast, figure, measureOnce, ratio } from '../lib/index.mjs';
import { THREADS } from '../pools/common.mjs';
import { race, startLoad } from '../pools/race.mjs';
import { stepsFor } from '../tasks/inputs.mjs';

const KB = 1024;
const IMPORTS = { Forkline: 'forkline/piscina', Piscina: 'piscina' };
const FIELD = { Forkline: [{}], Piscina: [{}] };
const FIXED = { minThreads: THREADS, maxThreads: THREADS };
const TINY = { load: 'tiny', inFlight: 256 };

const poolOf = (name, options) => ({ pool: 'drop-in', settings: { from: IMPORTS[name], ...options } });

async function compare(title, target, { unit = 'tasks/s', ...rest }) {
  const { Forkline, peer, against } = await race({ title, field: FIELD, unit, ...rest });
  return [{ name: title, forkline: figure(Forkline, unit), against, value: ratio(Forkline, peer), target }];
}

function throughput(title, times, load, options = FIXED) {
  return compare(title, atLeast(times), { start: (name) => startLoad({ ...poolOf(name, options), ...load }) });
}

export const rows = {
  'drop-in-burst': () => throughput('Tiny tasks, 20,000 at once', 5, { load: 'tiny', atOnce: 20_000 }),
  'drop-in-tiny': () => throughput('Tiny tasks, 256 in flight', 5, TINY),
  'drop-in-defaults': () => throughput('The same with the default number of threads', 5, TINY, {}),
  'drop-in-one': () => throughput('Tiny tasks, one at a time', 1, { load: 'tiny', inFlight: 1 }),
  'drop-in-signal': () => throughput('Tiny tasks with a signal each', 1, TINY, { ...FIXED, abortable: true }),
  'drop-in-queue': () => throughput('Tiny tasks through a custom queue', 1, TINY, { ...FIXED, customQueue: true }),
  'drop-in-shared': () => throughput('Tiny tasks, 128 a thread', 1, TINY, { ...FIXED, concurrentTasksPerWorker: 128 }),
  'drop-in-1ms': () => throughput('1 ms tasks', 1, { load: 'fixedWork', inFlight: 64, steps: stepsFor(1) }),
  'drop-in-objects': () => throughput('100 KB objects', 1, { load: 'objects', inFlight: 8, bytes: 100 * KB }),
  'drop-in-move': () => throughput('16 MB buffer, moved', 1, { load: 'movedBuffer', inFlight: 4, bytes: 16 * KB * KB }),
  'drop-in-start': () =>
    compare('Import to first result', undefined, {
      start: (name) => ({
        measure: () => measureOnce(new URL('../contenders/first-result.mjs', import.meta.url), poolOf(name, {})),
        stop() {},
      }),
      unit: 'ms',
      lowerIsBetter: true,
    }),
};
