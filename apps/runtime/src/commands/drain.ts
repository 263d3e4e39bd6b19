import type { ExecutorService } from '@forkline/core';
import { counted, lasting } from '@forkline/history/words';
import type { Controllable } from '../local/executor-facts.js';

/** How long executors get to terminate once what is left has been cancelled. */
export const LAST_WAIT_MS = 3_000;

/** Tells the user why the command has not ended yet, if any task holds it up. */
export function announceWait(tasks: number, drainMs: number): void {
  if (tasks === 0) return;
  console.error(`Waiting up to ${lasting(drainMs)} for ${counted(tasks, 'task')}. Press Ctrl-C again to stop now.`);
}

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
  announceWait(unfinished(executors), drainMs);
  await Promise.race([terminated(drainMs), hurry]);
  const left = unfinished(executors);
  if (left > 0) console.error(`Cancelled ${counted(left, 'unfinished task')}.`);
  for (const executor of executors) executor.shutdownNow();
  await terminated(LAST_WAIT_MS);
  return left === 0;
}
