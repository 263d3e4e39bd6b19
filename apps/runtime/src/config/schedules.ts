import type { ExecutorService } from '@forkline/core';
import type { Timing } from '../api/inputs.js';
import { isScheduler, scheduleWorkload } from '../local/schedules.js';
import type { Catalog } from '../workloads/catalog.js';
import type { ScheduleConfig } from './schema.js';

function timingOf({ cron, timeZone, fixedRateMs, fixedDelayMs, delayMs = 0 }: ScheduleConfig): Timing {
  if (cron !== undefined) return { kind: 'cron', cron, timeZone };
  if (fixedRateMs !== undefined) return { kind: 'fixed-rate', periodMs: fixedRateMs, delayMs };
  if (fixedDelayMs !== undefined) return { kind: 'fixed-delay', periodMs: fixedDelayMs, delayMs };
  return { kind: 'once', delayMs };
}

/** Starts one of a config file's schedules, on the executor that it names or else the first that can. */
export function startSchedule(config: ScheduleConfig, executors: ExecutorService[], catalog: Catalog): void {
  const { executor: name, task, args, params } = config;
  const scheduler = executors.filter(isScheduler).find((executor) => name === undefined || executor.name === name);
  if (!scheduler) {
    const named = name === undefined ? '' : ` named "${name}"`;
    throw new Error(`There is no scheduled executor${named}. Add one with "kind": "scheduled".`);
  }
  const prepared = catalog.prepare(task, args ? { ...params, args } : params, scheduler.stats().kind);
  scheduleWorkload(scheduler, prepared.task, timingOf(config));
}
