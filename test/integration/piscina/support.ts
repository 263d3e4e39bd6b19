import Piscina from 'forkline/piscina';
import { onTestFinished } from 'vitest';
import { fixture } from '../../support/fixtures.js';

/** A pool of one thread on the usual worker file, unless the options say otherwise. */
export function piscinaForTest(options: ConstructorParameters<typeof Piscina>[0] = {}) {
  const pool = new Piscina({ filename: fixture('piscina/worker.mjs'), maxThreads: 1, ...options });
  onTestFinished(() => pool.destroy());
  return pool;
}

/** Each result, or the message of its error. */
export const endsOf = (runs: Promise<unknown>[]) => Promise.all(runs.map((run) => run.catch((error) => error.message)));

export const ABORTED = 'The task has been aborted';
export const TERMINATED = 'Terminating worker thread';
