// ProcessPoolExecutor beside the child processes of Tinypool and workerpool.
import { atLeast, atMost, options } from '../lib/index.mjs';
import { THREADS } from '../pools/common.mjs';
import { versus } from './pools.mjs';

const MB = 2 ** 20;

function fieldOf(size, tinypoolTries) {
  const tinypool = { runtime: 'child_process', minThreads: size, maxThreads: size };
  return {
    Forkline: [{ processes: size }],
    Tinypool: tinypoolTries.map((settings) => ({ ...tinypool, ...settings })),
    workerpool: [
      { workerType: 'process', minWorkers: size, maxWorkers: size, forkOpts: { serialization: 'advanced' } },
    ],
  };
}

/** Sending a child several tasks ahead hides the round trip, though a crash then costs Tinypool all of them. */
const DEEP = { concurrentTasksPerWorker: 128 };
const ADVANCED = { serialization: 'advanced' };
const forTiny = fieldOf(THREADS, [{}, DEEP]);
// JSON is workerpool's default, and can be the quicker for small values.
forTiny.workerpool.push({ ...forTiny.workerpool[0], forkOpts: {} });
const forLarge = fieldOf(THREADS, [ADVANCED, { ...ADVANCED, ...DEEP }]);
const forObjects = { ...forTiny, Tinypool: fieldOf(THREADS, [{}, ADVANCED]).Tinypool };

export const rows = {
  'process-tiny': () =>
    versus('Tiny tasks, 256 in flight', atLeast(2), { load: { load: 'tiny', inFlight: 256 }, field: forTiny }),
  'process-buffer': () =>
    versus('1 MB buffer', atLeast(1), { load: { load: 'copiedBuffer', inFlight: 8, bytes: MB }, field: forLarge }),
  'process-objects': () =>
    versus('1 MB of objects', atLeast(1), { load: { load: 'objects', inFlight: 4, bytes: MB }, field: forObjects }),
  'process-replace': () =>
    versus('From a fatal task to the next result', atMost(1), {
      load: { load: 'replacedChild' },
      field: fieldOf(1, [{}]),
      unit: 'ms',
      convert: (rate) => 1000 / rate,
      lowerIsBetter: true,
      rounds: 2 * options.rounds,
    }),
};
