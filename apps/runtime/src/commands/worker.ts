import { resolve } from 'node:path';
import { addressOf } from '@forkline/bullmq/redis/address';
import { checkKeyPart, Keys } from '@forkline/bullmq/redis/layout';
import { peers } from '@forkline/bullmq/redis/peers';
import { QueueWorker } from '@forkline/bullmq/worker/queue-worker';
import { ForkJoinPool, ProcessPoolExecutor, ThreadPoolExecutor, taskModule } from '@forkline/core';
import type { PooledExecutor } from '@forkline/core/pools';
import { relayClasses } from '@forkline/core/values';
import { counted } from '@forkline/history/words';
import { startTracing } from '../otlp.js';
import { BUILT_IN, builtInTask } from '../workloads/built-in.js';
import { userFunctions, type WorkloadModule } from '../workloads/user-modules.js';
import { announceWait, LAST_WAIT_MS } from './drain.js';
import { accessIn } from './flags.js';
import { stopSignals } from './signals.js';
import type { WorkerFlags } from './worker-command.js';

/** `FILE`, or `NAME=FILE` for a module that the submitter has named. */
function moduleOf(flag: string): WorkloadModule {
  const [, name, file] = /^([^=/\\]+)=(.+)$/.exec(flag) ?? [];
  return name ? taskModule(file.startsWith('file:') ? file : resolve(file), { name }) : flag;
}

function poolOf({
  queue,
  threads,
  processes,
  maxRssMb,
  tasksPerThread,
  forkJoin,
  heapMb,
}: WorkerFlags): PooledExecutor {
  const worker = heapMb === undefined ? undefined : { resourceLimits: { maxOldGenerationSizeMb: heapMb } };
  const options = { name: `${queue}-worker`, worker };
  if (processes) return new ProcessPoolExecutor({ ...options, processes, maxRssMb, tasksPerThread });
  if (forkJoin) return new ForkJoinPool({ ...options, parallelism: threads });
  return new ThreadPoolExecutor({ ...options, threads, tasksPerThread });
}

async function monitorOf(flags: WorkerFlags): Promise<{ printedUrl?: string; close(): Promise<void> } | undefined> {
  const { port, host, record } = flags;
  if (port === undefined && host !== undefined) throw new Error('--host does nothing without --port. Give both.');
  if (port === undefined && record === undefined) return undefined;
  const [{ mountMonitor, openMonitor }, { mountSettingsOf, settingsOf }] = await Promise.all([
    import('../monitor.js'),
    import('../options.js'),
  ]);
  if (port === undefined) return mountMonitor(mountSettingsOf({ record, authorize: () => false }));
  return openMonitor(settingsOf({ port, host, record, ...accessIn(flags) }), { processMetrics: false });
}

/** Serves a queue until a signal comes. Resolves to the exit code. */
export async function work(flags: WorkerFlags): Promise<number> {
  const { queue, lockMs, drainMs, connectTimeoutMs } = flags;
  if (flags.maxRssMb && !flags.processes)
    throw new Error('--max-rss-mb needs --processes: threads share their memory.');
  const address = addressOf('--redis', flags.redis);
  const keys = new Keys(checkKeyPart('--queue', queue), checkKeyPart('--prefix', flags.prefix));
  peers();
  const functions = await userFunctions(flags.tasks.map(moduleOf), flags.processes !== undefined);
  if (flags.workloads) functions.push(...BUILT_IN.map(({ id }) => builtInTask(id, [])._function));
  const tracing = await startTracing({ hasMonitor: flags.port !== undefined });
  const pool = poolOf(flags);
  const size = pool.prestart();
  const monitor = await monitorOf(flags);
  const log = (line: string): void => console.error(line);
  // Only the pool's workers load the task modules, and with them the classes that those register.
  relayClasses();
  const worker = await QueueWorker.start({ address, keys, pool, functions, lockMs, connectTimeoutMs, log });

  const { stop, hurry } = stopSignals();
  const modules = [...new Set(functions.map((fn) => fn.moduleName))].join(', ');
  const workers = flags.processes ? `${size} ${size === 1 ? 'process' : 'processes'}` : counted(size, 'thread');
  console.log(`Serving "${queue}" from ${address.label} on ${workers}. Modules: ${modules}`);
  if (monitor?.printedUrl) console.log(`Its monitor is at ${monitor.printedUrl}`);
  await stop;

  const stopped = worker.stop(drainMs, hurry);
  announceWait(pool.stats().running, drainMs);
  const hasDrained = await stopped;
  if (!hasDrained) log('Stopped early. Any job that was not finished will be given to another worker.');
  pool.shutdownNow();
  await Promise.all([pool.awaitTermination(LAST_WAIT_MS), monitor?.close(), tracing.shutdown()]);
  return hasDrained ? 0 : 1;
}
