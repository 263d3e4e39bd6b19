import { expect, test } from 'vitest';
import { Future } from '../../futures/future.js';
import { taskModule } from '../../tasks/task-module.js';
import { FIRST_TICKET } from '../../transport/slot-layout.js';
import { treeOf, WorkerTable } from '../../transport/worker-table.js';
import { Catalog } from './catalog.js';
import { Dispatcher } from './dispatcher.js';
import { Job } from './job.js';
import { createPoolMemory } from './pool-memory.js';
import { Settings } from './settings.js';
import { ThreadSet } from './thread-set.js';

test('when tree ids come round again, no job gets that of a tree that is still running', () => {
  const workers = WorkerTable.create(2);
  const oldTree = treeOf(FIRST_TICKET + 1 - 2 ** 27);
  workers.admit(1);
  workers.enter(1, { functionId: 0, slot: 0, serial: 1, tree: oldTree });
  const [settings, threads] = [new Settings('fork-join', {}), new ThreadSet()];
  const parts = { settings, threads, memory: createPoolMemory(settings), catalog: new Catalog(threads) };
  const dispatcher = new Dispatcher(parts, (ticket) => workers.isLive(treeOf(ticket)));
  const jobs = [1, 2].map(() => new Job(undefined, taskModule(import.meta.url).run(), new Future()));
  for (const job of jobs) dispatcher.offer(job, new Int32Array(0));
  expect(treeOf(FIRST_TICKET + 1)).toBe(oldTree);
  expect(jobs.map((job) => job.ticket - FIRST_TICKET)).toEqual([0, 2]);
});
