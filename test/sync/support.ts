import { ThreadPoolExecutor, taskModule } from 'forkline';
import { onTestFinished } from 'vitest';
import { fixture } from '../support/fixtures.js';

export const tasks = taskModule(fixture('sync/tasks.mjs'));

export function startPool(options) {
  const pool = new ThreadPoolExecutor(options);
  onTestFinished(async () => {
    pool.shutdownNow();
    await pool.close();
  });
  return pool;
}

export const sharedInts = (length) => new Int32Array(new SharedArrayBuffer(4 * length));
export const range = (length) => Array.from({ length }, (_, index) => index);
export const waitsOf = (pool) =>
  pool._engine.probe.threads().flatMap(({ running }) => running.map(({ waitingOn }) => waitingOn));
