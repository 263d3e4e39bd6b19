import {
  type ExecutorService,
  ForkJoinPool,
  ProcessPoolExecutor,
  type SubmitOptions,
  ThreadPoolExecutor,
} from '@forkline/core';
import { usableCpus } from '@forkline/core/observe';
import { CountDownLatch, Mutex } from '@forkline/core/sync';
import { LIMITS } from '../limits.js';
import type { ScenarioView } from '../views/index.js';
import type * as troubles from './troubles.js';

const SMALL_POOL = { threads: 2, allowCoreTimeout: true };
const SHORT_LIVED = { allowCoreTimeout: true, keepAliveMs: 5_000 };

const crowd = (): number => Math.min(2 * usableCpus() + 2, LIMITS.threads);

/** Scenarios do harm on purpose, so they get executors of their own, made on first use. */
export const SANDBOXES = {
  sandbox: (name) => new ThreadPoolExecutor({ name, ...SMALL_POOL }),
  'sandbox-bounded': (name) => new ThreadPoolExecutor({ name, ...SMALL_POOL, queueCapacity: 100 }),
  'sandbox-crowded': (name) => new ThreadPoolExecutor({ name, ...SHORT_LIVED, threads: crowd() }),
  'sandbox-growing': (name) =>
    new ThreadPoolExecutor({ name, ...SHORT_LIVED, coreThreads: 1, maxThreads: 4, queueCapacity: 1_000 }),
  'sandbox-leaking': (name) =>
    new ThreadPoolExecutor({
      name,
      ...SHORT_LIVED,
      threads: 1,
      worker: { resourceLimits: { maxOldGenerationSizeMb: 256 } },
    }),
  'sandbox-processes': (name) => new ProcessPoolExecutor({ name, processes: 2, allowCoreTimeout: true }),
  'sandbox-fork-join': (name) => new ForkJoinPool({ name, parallelism: 4 }),
} satisfies Record<string, (name: string) => ExecutorService>;

/** A workload of the catalog, or a faulty task that only scenarios run. */
type Work = { workload: string; params?: Record<string, number> } | { trouble: keyof typeof troubles; args: unknown[] };

export type ScenarioRun = Work & { count: number; ratePerSecond?: number; options?: SubmitOptions };

interface Scenario extends ScenarioView {
  sandbox: keyof typeof SANDBOXES;
  /** They run side by side. */
  runs(): ScenarioRun[];
}

export const SCENARIOS: Scenario[] = [
  {
    id: 'overload',
    title: 'Overload a bounded queue',
    description: 'Sends 200 tasks a second for 15 s to two threads that can do 100. The queue fills, then rejects.',
    sandbox: 'sandbox-bounded',
    runs: () => [{ workload: 'sleep', params: { ms: 20 }, count: 3_000, ratePerSecond: 200 }],
  },
  {
    id: 'long-tail',
    title: 'Long tail',
    description: 'A thousand quick tasks with a few slow ones among them. Follow the 99th percentile to them.',
    sandbox: 'sandbox',
    runs: () => [{ workload: 'longTail', count: 1_000, ratePerSecond: 100 }],
  },
  {
    id: 'flaky',
    title: 'Flaky',
    description: 'Three tasks in ten throw, for 10 s. Open one for its stack and cause, and retry it.',
    sandbox: 'sandbox',
    runs: () => [{ workload: 'flaky', params: { failPercent: 30 }, count: 500, ratePerSecond: 50 }],
  },
  {
    id: 'crash',
    title: 'Crash a thread',
    description: 'A task ends its own thread. That task fails, and the thread is replaced.',
    sandbox: 'sandbox',
    runs: () => [{ workload: 'crash', count: 1 }],
  },
  {
    id: 'contained-crash',
    title: 'Contain a segfault',
    description: 'Three tasks crash their child process, among 200 others, in 10 s. Only those three fail.',
    sandbox: 'sandbox-processes',
    runs: () => [
      { trouble: 'segfault', args: [], count: 3, ratePerSecond: 0.3 },
      { workload: 'sleep', params: { ms: 40 }, count: 200, ratePerSecond: 20 },
    ],
  },
  {
    id: 'stuck',
    title: 'Stuck loop',
    description: 'A task loops for ever. The warning names the line. Cancel it, or it times out in 2 min.',
    sandbox: 'sandbox',
    runs: () => [{ workload: 'stuckLoop', count: 1, options: { timeoutMs: 120_000 } }],
  },
  {
    id: 'unbalanced-tree',
    title: 'Unbalanced tree',
    description: 'Four threads search ten lopsided trees, one a second. See who steals from whom.',
    sandbox: 'sandbox-fork-join',
    runs: () => [{ workload: 'unbalancedTree', params: { nodes: 100_000 }, count: 10, ratePerSecond: 1 }],
  },
  {
    id: 'backtracking',
    title: 'Runaway regular expression',
    description: 'A pattern backtracks on one input. The warning names its line. It times out in 30 s.',
    sandbox: 'sandbox',
    runs: () => [{ trouble: 'checkName', args: [`${'a'.repeat(60)}!`], count: 1, options: { timeoutMs: 30_000 } }],
  },
  {
    id: 'copying',
    title: 'Costly arguments',
    description: 'Sends 30,000 rows to a task that only counts them, for 25 s. The main thread does the copying.',
    sandbox: 'sandbox',
    runs: () => {
      const rows = Array.from({ length: 30_000 }, (_, id) => ({ id, name: `row ${id}`, tags: ['new'] }));
      return [{ trouble: 'countRows', args: [rows], count: 250, ratePerSecond: 10 }];
    },
  },
  {
    id: 'hot-key',
    title: 'One busy key',
    description: 'Tasks of one key come faster than one thread runs them, for 20 s, while the other thread idles.',
    sandbox: 'sandbox',
    runs: () => [
      { workload: 'sleep', params: { ms: 40 }, count: 700, ratePerSecond: 35, options: { key: 'tenant-7' } },
    ],
  },
  {
    id: 'deadlock',
    title: 'Deadlock',
    description: 'Two tasks take two locks in opposite orders. Cancel one to free the other. They time out in 1 min.',
    sandbox: 'sandbox',
    runs: () => {
      const locks = ['savings', 'checking'].map((name) => new Mutex({ name }));
      const bothHold = new CountDownLatch(2);
      return [locks, locks.toReversed()].map((order) => ({
        trouble: 'transfer',
        args: [...order, bothHold],
        count: 1,
        options: { timeoutMs: 60_000 },
      }));
    },
  },
  {
    id: 'waiting',
    title: 'Waiting, not computing',
    description: 'Tasks that only await hold both threads for 25 s, and the queue grows while the cores idle.',
    sandbox: 'sandbox',
    runs: () => [{ workload: 'sleep', params: { ms: 100 }, count: 500, ratePerSecond: 25 }],
  },
  {
    id: 'too-many-threads',
    title: 'Too many threads',
    description: 'Keeps more than twice as many threads busy as there are cores, for 15 s. It slows the whole machine.',
    sandbox: 'sandbox-crowded',
    runs: () => [{ workload: 'spin', params: { ms: 100 }, count: 150 * crowd() }],
  },
  {
    id: 'short-behind-long',
    title: 'Short tasks behind long ones',
    description: 'Empty tasks share two threads with tasks of nearly a second, for 25 s.',
    sandbox: 'sandbox',
    runs: () => [
      { workload: 'noop', count: 500, ratePerSecond: 20 },
      { workload: 'spin', params: { ms: 950 }, count: 50, ratePerSecond: 2 },
    ],
  },
  {
    id: 'slowdown',
    title: 'A task slows down',
    description: 'A task takes 5 ms for the first 12 s, and 40 ms for the next 20 s.',
    sandbox: 'sandbox',
    runs: () => [{ trouble: 'slowDown', args: [Date.now() + 12_000], count: 480, ratePerSecond: 15 }],
  },
  {
    id: 'leak',
    title: 'Memory leak',
    description: 'A task keeps 4 MB a second for 25 s. The memory is freed when its thread has idled for 5 s.',
    sandbox: 'sandbox-leaking',
    runs: () => [{ trouble: 'remember', args: [200], count: 500, ratePerSecond: 20 }],
  },
  {
    id: 'not-growing',
    title: 'A pool that does not grow',
    description: 'Queues 15 s of work on a pool of 1 to 4 threads, which adds none until its queue is full.',
    sandbox: 'sandbox-growing',
    runs: () => [{ workload: 'spin', params: { ms: 50 }, count: 300 }],
  },
];
