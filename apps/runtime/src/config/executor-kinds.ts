// The executors that a config file can describe. A kind is one schema here and one case in `createExecutor`.
import {
  type ExecutorService,
  ForkJoinPool,
  ProcessPoolExecutor,
  ScheduledThreadPoolExecutor,
  ThreadPoolExecutor,
} from '@forkline/core';
import * as z from 'zod';
import { LIMITS } from '../limits.js';
import { createDistributed, distributedOptions } from './distributed.js';

const name = z.string().trim().min(1).max(200);
const threads = z.int().min(1).max(LIMITS.threads);
const duration = z.number().min(0);
const megabytes = z.number().positive();

const worker = z.strictObject({
  resourceLimits: z
    .strictObject({ maxOldGenerationSizeMb: megabytes, maxYoungGenerationSizeMb: megabytes, stackSizeMb: megabytes })
    .partial()
    .optional(),
  execArgv: z.array(z.string()).optional(),
  workerData: z.unknown().optional(),
});

const poolOptions = z
  .strictObject({
    threads,
    coreThreads: z.int().min(0).max(LIMITS.threads),
    maxThreads: threads,
    keepAliveMs: duration,
    allowCoreTimeout: z.boolean(),
    growth: z.enum(['queue-first', 'eager']),
    queueCapacity: z.int().min(0),
    rejection: z.enum(['abort', 'caller-runs', 'discard', 'discard-oldest']),
    tasksPerThread: z.int().min(1),
    interruptGraceMs: duration,
    spinMs: duration,
    recycleAfterTasks: z.int().min(1),
    recycleHeapMb: megabytes,
    retry: distributedOptions.shape.retry,
    worker,
  })
  .partial();

const processOptions = poolOptions
  .omit({ threads: true, spinMs: true })
  .extend({ processes: threads.optional(), maxRssMb: megabytes.optional() });

const forkJoinOptions = poolOptions
  .pick({
    keepAliveMs: true,
    interruptGraceMs: true,
    spinMs: true,
    recycleAfterTasks: true,
    recycleHeapMb: true,
    retry: true,
    worker: true,
  })
  .extend({ parallelism: threads.optional(), asyncMode: z.boolean().optional(), traceForks: z.boolean().optional() });

const executorKinds = z.discriminatedUnion('kind', [
  poolOptions.extend({ name, kind: z.literal('thread-pool').optional() }),
  processOptions.extend({ name, kind: z.literal('process-pool') }),
  poolOptions.extend({ name, kind: z.literal('scheduled') }),
  forkJoinOptions.extend({ name, kind: z.literal('fork-join') }),
  distributedOptions.extend({ name, kind: z.literal('distributed') }),
]);

function withLowerCaseKind(entry: unknown): unknown {
  const kind = (entry as { kind?: unknown } | null)?.kind;
  return typeof kind === 'string' ? { ...(entry as object), kind: kind.trim().toLowerCase() } : entry;
}

export const executorSchema = z.preprocess(withLowerCaseKind, executorKinds);

export type ExecutorConfig = z.output<typeof executorSchema>;

export const DEFAULT_EXECUTORS: ExecutorConfig[] = [
  { name: 'pool' },
  { name: 'scheduler', kind: 'scheduled' },
  { name: 'fork-join', kind: 'fork-join' },
];

export async function createExecutor(config: ExecutorConfig): Promise<ExecutorService> {
  switch (config.kind) {
    case 'process-pool':
      return new ProcessPoolExecutor(withoutKind(config));
    case 'scheduled':
      // A task that is due next week must not hold up a drain.
      return new ScheduledThreadPoolExecutor({ ...withoutKind(config), runDelayedAfterShutdown: false });
    case 'fork-join':
      return new ForkJoinPool(withoutKind(config));
    case 'distributed':
      return createDistributed(withoutKind(config));
    default:
      return new ThreadPoolExecutor(withoutKind(config));
  }
}

function withoutKind<Config extends ExecutorConfig>({ kind: _, ...options }: Config): Omit<Config, 'kind'> {
  return options;
}
