// What pools of threads and of processes can do, beyond the contract of every executor.

import { ForkJoinPool, FutureTask, ProcessPoolExecutor, type ProcessPoolOptions, SerializationError } from 'forkline';
import { describe, expect, test } from 'vitest';
import { occupy, poolForTest, stoppedAfterTest } from '../../support/pool.js';
import { affinity, affinityAndSize } from './affinity.js';
import { calling, calls } from './calling.js';
import type { PoolSubject } from './subject.js';

const threads: PoolSubject = (threads, options) => poolForTest({ threads, ...options });
const resizable = (options: ProcessPoolOptions) => stoppedAfterTest(new ProcessPoolExecutor(options));
const processes: PoolSubject = (processes, options) => resizable({ processes, ...options });
const forkJoin: PoolSubject = (parallelism, options) => stoppedAfterTest(new ForkJoinPool({ parallelism, ...options }));

describe('ThreadPoolExecutor', () => {
  affinity(threads);
  affinityAndSize(poolForTest);
  calling(threads);

  test('a task that its caller runs has the same host, and one that no pool runs has none', async () => {
    const list = [1];
    const pool = poolForTest({ queueCapacity: 0, rejection: 'caller-runs', expose: { list: () => list } });
    await occupy(pool);
    const copy = await pool.submit(calls.call('list'));
    expect([copy, copy === list, pool.stats().rejected]).toEqual([[1], false, 1]);
    const alone = new FutureTask(calls.call('list'));
    alone.run();
    await expect(alone).rejects.toThrow('host().list was called outside a pool');
  });
});

describe('ProcessPoolExecutor', () => {
  affinity(processes);
  affinityAndSize(resizable);
  calling(processes);

  test('shared memory is refused in a reply too', async () => {
    const pool = processes(1, { expose: { share: () => new SharedArrayBuffer(8) } });
    await expect(pool.submit(calls.call('share'))).rejects.toThrow(SerializationError);
  });
});

describe('ForkJoinPool', () => {
  affinity(forkJoin);
  calling(forkJoin);

  test('a fork calls the host from whichever thread has it', async () => {
    const pool = forkJoin(2, { expose: { leaf: (threadId: number) => threadId } });
    await expect.poll(async () => new Set(await pool.submit(calls.branch(5))).size).toBe(2);
  });
});
