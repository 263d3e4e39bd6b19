// The settings that each pool tries in a row, on top of those in its module. Its best one runs the measured rounds.
const DEEP = 128;

const roundRobin = { workerChoiceStrategy: 'ROUND_ROBIN' };
const queued = (concurrency) => ({ enableTasksQueue: true, tasksQueueOptions: { concurrency } });

/** Many tasks at once. Sending a thread several tasks ahead hides the round trip, so the peers try that too. */
export const FOR_THROUGHPUT = {
  Forkline: [{}],
  Piscina: [{}, { concurrentTasksPerWorker: DEEP }, { concurrentTasksPerWorker: DEEP, atomics: 'disabled' }],
  Tinypool: [{}, { concurrentTasksPerWorker: DEEP }, { concurrentTasksPerWorker: DEEP, useAtomics: false }],
  Poolifier: [{}, roundRobin, queued(4)],
  workerpool: [{}],
};

export const FOR_LATENCY = {
  Forkline: [{}],
  Piscina: [{}, { atomics: 'disabled' }],
  Tinypool: [{}, { useAtomics: false }],
  Poolifier: [{}, roundRobin],
  workerpool: [{}],
};

/** workerpool has no way to run two tasks on a thread at once. */
export const FOR_IO = {
  Forkline: [{ tasksPerThread: DEEP }],
  Piscina: FOR_THROUGHPUT.Piscina.slice(1),
  Tinypool: FOR_THROUGHPUT.Tinypool.slice(1),
  Poolifier: [{}, roundRobin, queued(DEEP)],
  workerpool: [{}],
};

/** One task needs one thread, so the peers also try starting only that. */
export const FOR_START = {
  Forkline: [{}],
  Piscina: [{}, { minThreads: 1 }],
  Tinypool: [{}, { minThreads: 1 }],
  Poolifier: [{}, { min: 1 }],
  workerpool: [{}, { minWorkers: 1 }],
};

export function labelOf(settings) {
  return JSON.stringify(settings).replaceAll('"', '').slice(1, -1).replace(/[:,]/g, '$& ') || 'base';
}
