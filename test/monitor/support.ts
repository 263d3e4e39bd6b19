import { ThreadPoolExecutor, taskModule } from 'forkline';
import { onTestFinished } from 'vitest';
import { fixture } from '../support/fixtures.js';

export const JOBS = fixture('monitor/jobs.mjs');
export const jobs = taskModule(JOBS);

/** Stops `executor` when the test ends. */
export function owned(executor) {
  onTestFinished(async () => {
    executor.shutdownNow();
    await executor.awaitTermination();
  });
  return executor;
}

export const poolForTest = (options = {}) =>
  owned(new ThreadPoolExecutor({ name: 'pool', threads: 1, interruptGraceMs: 50, ...options }));

export function newGate() {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  return { gate, open: () => Atomics.store(gate, 0, 1) };
}
