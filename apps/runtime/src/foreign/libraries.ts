// What the pools of other libraries tell of themselves. Any field may be missing in another version.
import { createRequire } from 'node:module';
import type { Worker } from 'node:worker_threads';
import { guarded } from '@forkline/core/support';
import { wrap } from './wrap.js';

export interface PoolReading {
  minThreads?: number | undefined;
  maxThreads?: number | undefined;
  tasksPerThread?: number | undefined;
  idleMs?: number | undefined;
  maxQueue?: number | undefined;
  queued?: number | undefined;
}

export interface Library {
  readonly name: string;
  workers(pool: Pool): Worker[];
  read(pool: Pool): PoolReading;
  /** Has `found` called with a pool whenever it is given a task. `file` is the one that made a thread. */
  findPools?(file: string, found: (pool: Pool) => void): void;
}

// biome-ignore lint/suspicious/noExplicitAny: another library's object, of a version that is not known
export type Pool = any;

function likePiscina(name: string, workers: Library['workers']): Library {
  return {
    name,
    workers,
    read: ({ options, queueSize }) => ({
      minThreads: Math.ceil(options.minThreads),
      maxThreads: Math.ceil(options.maxThreads),
      tasksPerThread: options.concurrentTasksPerWorker,
      idleMs: options.idleTimeout,
      maxQueue: options.maxQueue,
      queued: queueSize,
    }),
  };
}

export const piscina = likePiscina('piscina', (pool) => pool.threads);
export const tinypool = likePiscina('tinypool', (pool) => pool.threads.map(({ thread }: Pool) => thread));

function watchCalls(prototype: object, methods: string[], found: (pool: Pool) => void): void {
  for (const method of methods) wrap(prototype, method, (pool) => guarded('The monitor', () => found(pool)));
}

const workerpool: Library = {
  name: 'workerpool',
  workers: (pool) => pool.workers.map(({ worker }: Pool) => worker),
  read: ({ minWorkers, maxWorkers, maxQueueSize, taskQueue }) => ({
    minThreads: minWorkers,
    maxThreads: maxWorkers,
    maxQueue: maxQueueSize,
    queued: taskQueue?.size(),
  }),
  findPools: (file, found) => watchCalls(createRequire(file)('./Pool.js').prototype, ['_next'], found),
};

const poolifier: Library = {
  name: 'poolifier',
  workers: (pool) => pool.workerNodes.map(({ worker }: Pool) => worker),
  read: ({ minimumNumberOfWorkers, maximumNumberOfWorkers, workerNodes }) => ({
    minThreads: minimumNumberOfWorkers,
    maxThreads: maximumNumberOfWorkers ?? minimumNumberOfWorkers,
    queued: workerNodes.reduce((total: number, { usage }: Pool) => total + usage.tasks.queued, 0),
  }),
  findPools(file, found) {
    const load = createRequire(file);
    const { FixedThreadPool } = load(file.startsWith('file:') ? `./${file.split('/').at(-1)}` : file);
    watchCalls(FixedThreadPool.prototype, ['execute', 'mapExecute'], found);
  },
};

export const LIBRARIES = [piscina, tinypool, workerpool, poolifier];
