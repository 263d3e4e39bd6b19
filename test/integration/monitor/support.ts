import { ThreadPoolExecutor, taskModule } from 'forkline';
import { fixture } from '../../support/fixtures.js';
import { stoppedAfterTest } from '../../support/pool.js';

export const JOBS = fixture('monitor/jobs.mjs');
export const jobs = taskModule(JOBS);

export const poolForTest = (options = {}) =>
  stoppedAfterTest(new ThreadPoolExecutor({ name: 'pool', threads: 1, interruptGraceMs: 50, ...options }));

export function newGate() {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  return { gate, open: () => Atomics.store(gate, 0, 1) };
}
