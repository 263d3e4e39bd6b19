import type { DistributedExecutor } from '@forkline/bullmq';
import type { ExecutorService } from '@forkline/core';
import { isAmbiguousZone, warn } from '@forkline/core/support';
import type { Timing } from '../api/inputs.js';
import { isScheduler, scheduleWorkload } from '../local/schedules.js';
import { workloadTasks } from '../local/task-facts.js';
import type { Catalog } from '../workloads/catalog.js';
import type { LoadedConfig } from './load.js';
import type { ScheduleConfig } from './schema.js';

const RETRY_MS = 1_000;

function timingOf({ cron, timeZone, fixedRateMs, fixedDelayMs, delayMs = 0 }: ScheduleConfig): Timing {
  if (cron !== undefined) return { kind: 'cron', cron, timeZone };
  if (fixedRateMs !== undefined) return { kind: 'fixed-rate', periodMs: fixedRateMs, delayMs };
  if (fixedDelayMs !== undefined) return { kind: 'fixed-delay', periodMs: fixedDelayMs, delayMs };
  return { kind: 'once', delayMs };
}

/** Files of format 1 may name a zone by an abbreviation. It keeps the meaning that `Intl` gives it, and is spelt out. */
function withZoneSpeltOut(config: ScheduleConfig): ScheduleConfig {
  const given = config.timeZone;
  if (given === undefined || !isAmbiguousZone(given)) return config;
  const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: given }).resolvedOptions();
  console.error(`The timeZone "${given}" of ${config.task} is read as ${timeZone}. Write the IANA name that you mean.`);
  return { ...config, timeZone };
}

function isDistributed(executor: ExecutorService): executor is DistributedExecutor {
  return '_adoptSchedules' in executor;
}

/** Starts one schedule of the file at `path`, on the executor that it names or else the first that can. */
function startSchedule(config: ScheduleConfig, path: string, executors: ExecutorService[], catalog: Catalog): void {
  const { executor: name, args, params, cron, timeZone, onFailure } = config;
  const scheduler = executors.filter(isScheduler).find((executor) => name === undefined || executor.name === name);
  if (!scheduler) {
    const named = name === undefined ? '' : ` named "${name}"`;
    throw new Error(`There is no scheduled executor${named}. Add one with "kind": "scheduled".`);
  }
  const task = catalog.taskToSchedule(config.task, args ? { ...params, args } : params, scheduler.stats().kind);
  if (cron !== undefined && isDistributed(scheduler)) {
    workloadTasks.set(task, null);
    scheduler._scheduleCronFor(path, task, cron, { timeZone, onFailure });
    return;
  }
  const future = scheduleWorkload(scheduler, task, timingOf(config), { onFailure });
  // No program is there to read it later.
  future._listen(() => future._unread?.reportNow());
}

/** If Redis is down, the health rules say so, and this waits for it. */
async function adoptSchedules(executor: DistributedExecutor, path: string): Promise<void> {
  try {
    await executor._adoptSchedules(path);
  } catch (error) {
    if (executor.isShutdown()) return;
    if ((error as Error).name !== 'RedisUnavailableError')
      return warn(`Reading the schedules of "${executor.name}"`, error);
    setTimeout(() => void adoptSchedules(executor, path), RETRY_MS).unref();
  }
}

/** Starts the file's schedules. Of those that Redis has already, it ends the ones that have left the file, and shows the rest. */
export async function startSchedules(
  config: LoadedConfig,
  executors: ExecutorService[],
  catalog: Catalog,
): Promise<void> {
  for (const [index, schedule] of config.schedules.entries()) {
    await config.at(['schedules', index], () =>
      startSchedule(withZoneSpeltOut(schedule), config.path, executors, catalog),
    );
  }
  for (const executor of executors.filter(isDistributed)) void adoptSchedules(executor, config.path);
}
