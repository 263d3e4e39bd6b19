import type { ExecutorService } from '@forkline/core';
import type { Controllable } from '../services/executors.js';
import { counted, lasting } from '../words.js';

const LAST_WAIT_MS = 3_000;

function unfinished(executors: ExecutorService[]): number {
  return executors.map((executor) => executor.stats()).reduce((sum, { queued, running }) => sum + queued + running, 0);
}

/** Lets accepted tasks finish, for at most `drainMs` or until `hurry`, then cancels the rest. Says whether all did. */
export async function drain(executors: Controllable[], drainMs: number, hurry: Promise<void>): Promise<boolean> {
  const terminated = (withinMs: number): Promise<boolean[]> =>
    Promise.all(executors.map((executor) => executor.awaitTermination(withinMs)));
  for (const executor of executors) {
    executor.resume?.();
    executor.shutdown();
  }
  const waiting = unfinished(executors);
  if (waiting > 0) {
    console.error(`Waiting up to ${lasting(drainMs)} for ${counted(waiting, 'task')}. Press Ctrl-C again to stop now.`);
  }
  await Promise.race([terminated(drainMs), hurry]);
  const left = unfinished(executors);
  if (left > 0) console.error(`Cancelled ${counted(left, 'unfinished task')}.`);
  for (const executor of executors) executor.shutdownNow();
  await terminated(LAST_WAIT_MS);
  return left === 0;
}
