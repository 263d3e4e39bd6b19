import { spawnSync } from 'node:child_process';
import { ProcessPoolExecutor, type ProcessPoolOptions, taskModule } from 'forkline';
import { fixture } from '../../support/fixtures.js';
import type { Journal } from '../../support/journal.js';
import { range, stoppedAfterTest } from '../../support/pool.js';

export const tasks = taskModule(fixture('processes/tasks.mjs'));

export const poolForTest = (options: ProcessPoolOptions = {}) =>
  stoppedAfterTest(new ProcessPoolExecutor({ processes: 1, ...options }));

/** Runs enough short tasks that the pool sends the next ones ahead. */
export const warmUp = (pool: ProcessPoolExecutor, journal: Journal) =>
  Promise.all(range(200).map(() => pool.submit(tasks.step(`${journal.path}.warm`, ''))));

/** A process that has ended may stay listed until somebody reaps it. */
export const isAlive = (pid: number | string) =>
  /^\s*[^Z\s]/.test(spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout);
