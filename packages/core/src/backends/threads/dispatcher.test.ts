import { expect, test } from 'vitest';
import { termsOf } from '../../executor/job.js';
import { Future } from '../../futures/future.js';
import { taskModule } from '../../tasks/task-module.js';
import { FIRST_TICKET } from '../../transport/slot-layout.js';
import { treeOf, WorkerTable } from '../../transport/worker-table.js';
import { PoolSettings } from '../workers/settings.js';
import { ThreadBackend } from './thread-backend.js';

test('when tree ids come round again, no job gets that of a tree that is still running', () => {
  const workers = WorkerTable.create(2);
  const oldTree = treeOf(FIRST_TICKET + 1 - 2 ** 27);
  workers.admit(1);
  workers.enter(1, { functionId: 0, slot: 0, serial: 1, tree: oldTree });
  const backend = new ThreadBackend(undefined, new PoolSettings('fork-join', {}));
  backend.isReserved = (ticket) => workers.isLive(treeOf(ticket));
  const jobs = [1, 2].map(() => backend.createJob(taskModule(import.meta.url).run(), new Future(), termsOf()));
  for (const job of jobs) {
    job.capture([], undefined, true);
    backend.offer(job);
  }
  expect(treeOf(FIRST_TICKET + 1)).toBe(oldTree);
  expect(jobs.map((job) => job.ticket - FIRST_TICKET)).toEqual([0, 2]);
});
