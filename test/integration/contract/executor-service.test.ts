// One suite, run against every kind of executor. Each has one thread, so that a held task keeps the rest queued.

import { ForkJoinPool, ProcessPoolExecutor, ThreadPoolExecutor } from 'forkline';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { jobs } from '../../support/journal.js';
import { stoppedAfterTest } from '../../support/pool.js';
import { clientForTest, executorForTest, redisForSuite, redisProgram, spawnWorker } from '../../support/redis.js';
import { batches } from './batches.js';
import { cancelling } from './cancelling.js';
import { refusing } from './refusing.js';
import { retrying } from './retrying.js';
import type { Subject } from './subject.js';
import { submitting } from './submitting.js';

function contract(subject: Subject) {
  describe('submitting', () => submitting(subject));
  describe('cancelling and shutting down', () => cancelling(subject));
  describe('retrying', () => retrying(subject));
  describe('what not every back end can do', () => refusing(subject));
  describe('batches and stages', () => batches(subject));
}

describe('ThreadPoolExecutor', () => {
  contract({ create: (options) => stoppedAfterTest(new ThreadPoolExecutor({ threads: 1, ...options })) });
});

describe('ProcessPoolExecutor', () => {
  contract({ create: (options) => stoppedAfterTest(new ProcessPoolExecutor({ processes: 1, ...options })) });
});

describe('ForkJoinPool', () => {
  contract({ create: (options) => stoppedAfterTest(new ForkJoinPool({ parallelism: 1, ...options })) });
});

describe.skipIf(!redisProgram)('DistributedExecutor', () => {
  const redis = redisForSuite();
  let worker: ReturnType<typeof spawnWorker>;
  beforeAll(() => {
    worker = spawnWorker(redis.url, 'contract');
    return worker.serving;
  });
  afterAll(() => worker.kill());

  contract({
    create: (options) => executorForTest(redis.url, 'contract', options),
    refuses: ['key', 'affinity', 'transfer', 'retry.when', 'stream', 'expose'],
    // Until Redis has all that was said, and the worker has given back what it fetched ahead.
    async caughtUp(executor) {
      await executor.put(jobs.echo(0));
      const client = clientForTest(redis.url);
      await expect.poll(() => client.llen('bull:contract:active')).toBe(1);
    },
  });
});
