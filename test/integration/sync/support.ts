import { probeOf } from '@forkline/core/observe';
import { taskModule } from 'forkline';
import { CountDownLatch } from 'forkline/sync';
import { fixture } from '../../support/fixtures.js';
import { poolForTest } from '../../support/pool.js';

export const tasks = taskModule(fixture('sync/tasks.mjs'));
export const meetings = taskModule(fixture('sync/meetings.mjs'));

/** Resolves, once a thread is inside the function that it gave to `method`, to a function that kills that thread. */
export async function holdUntilKilled(target, method, ...args) {
  const holding = new CountDownLatch(1);
  const future = poolForTest({ interruptGraceMs: 0 }).submit(tasks.holdForever(target, method, args, holding));
  await holding.wait();
  return () => future.cancel(true);
}

export const waitsOf = (pool) =>
  probeOf(pool)
    .threads()
    .flatMap(({ running }) => running.map(({ waitingOn }) => waitingOn));
