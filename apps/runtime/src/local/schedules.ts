import type { ExecutorService, Future, OnFailure, Task } from '@forkline/core';
import { cronTimes } from '@forkline/core/support';
import type { ProcessHistory } from '@forkline/history';
import type { CreateSchedule, Timing } from '../api/inputs.js';
import { badField, conflict, messageOf, notFound, tooMany } from '../api/refusals.js';
import { LIMITS } from '../limits.js';
import { executorsOn } from '../processes/scope.js';
import { endedSchedules, MOST_LISTED } from '../services/schedules.js';
import type { SchedulePage } from '../views/index.js';
import type { Catalog } from '../workloads/catalog.js';
import type { LocalSource } from './local-source.js';
import { scheduleView, soonestSchedules } from './schedule-facts.js';
import { workloadTasks } from './task-facts.js';
import { epochMs } from './times.js';

/** How many live entries of an executor are read. */
const MOST_READ = 10_000;

interface SeriesOptions {
  onFailure?: OnFailure;
}

export interface Scheduler extends ExecutorService {
  schedule(task: Task, delayMs: number): Future<unknown>;
  scheduleAtFixedRate(task: Task, initialDelayMs: number, periodMs: number, options: SeriesOptions): Future<unknown>;
  scheduleWithFixedDelay(task: Task, initialDelayMs: number, delayMs: number, options: SeriesOptions): Future<unknown>;
  scheduleCron(task: Task, expression: string, options: SeriesOptions & { timeZone?: string }): Future<unknown>;
}

export function isScheduler(executor: ExecutorService): executor is Scheduler {
  return 'scheduleCron' in executor;
}

/** Puts a task that the monitor made on a schedule. */
export function scheduleWorkload(
  scheduler: Scheduler,
  task: Task,
  timing: Timing,
  options: SeriesOptions = {},
): Future<unknown> {
  workloadTasks.set(task, null);
  if (timing.kind === 'once') return scheduler.schedule(task, timing.delayMs);
  if (timing.kind === 'cron')
    return scheduler.scheduleCron(task, timing.cron, { ...options, timeZone: timing.timeZone });
  const method = timing.kind === 'fixed-rate' ? 'scheduleAtFixedRate' : 'scheduleWithFixedDelay';
  if (!(method in scheduler)) throw new TypeError(`"${scheduler.name}" has no ${timing.kind} schedules. Use cron.`);
  return scheduler[method](task, timing.delayMs, timing.periodMs, options);
}

function checkTimeZone(timeZone: string | undefined): void {
  try {
    cronTimes('* * * * *', timeZone);
  } catch (error) {
    throw badField('timing.timeZone', messageOf(error));
  }
}

/** Lists, creates and cancels this process's schedules. */
export class Schedules {
  readonly #source: LocalSource;
  readonly #history: ProcessHistory;
  readonly #catalog: Catalog;
  readonly #created = new Set<Future<unknown>>();

  constructor(source: LocalSource, history: ProcessHistory, catalog: Catalog) {
    this.#source = source;
    this.#history = history;
    this.#catalog = catalog;
  }

  list(executor: string | undefined): SchedulePage {
    const live = this.#source
      .live()
      .filter(({ name }) => executor === undefined || name === executor)
      .map((owner) => ({ owner, entries: soonestSchedules(owner.probe, MOST_READ) }));
    const schedules = [
      ...live.flatMap(({ owner, entries }) => entries.slice(0, MOST_LISTED).map((facts) => scheduleView(owner, facts))),
      ...endedSchedules(executorsOn(this.#history, executor)),
    ];
    return { at: epochMs(), schedules, truncated: live.some(({ entries }) => entries.length > MOST_LISTED) };
  }

  create({ executor: name, workload, params, timing }: CreateSchedule): { id: string } {
    const { probe, tasks } = this.#source.get(name);
    const { executor } = probe;
    if (!isScheduler(executor)) throw badField('executor', `"${name}" is not a scheduled executor.`);
    if (executor.isShutdown()) throw conflict(`"${name}" is shut down.`);
    if (this.#created.size >= LIMITS.schedules) {
      throw tooMany(`The API keeps at most ${LIMITS.schedules} schedules. Cancel one first.`);
    }
    const task = this.#catalog.taskToSchedule(workload, params, executor.stats().kind);
    if (timing.kind === 'cron') checkTimeZone(timing.timeZone);
    try {
      const future = scheduleWorkload(executor, task, timing);
      // The page shows how a one-off ends. A series reports its own failures.
      if (timing.kind === 'once') future._markRead();
      this.#created.add(future);
      tasks.ask(task);
      future._listen(() => {
        this.#created.delete(future);
        // Its last run may be told of after this.
        queueMicrotask(() => tasks.ask(task, 0));
      });
      return { id: future.id };
    } catch (error) {
      throw timing.kind === 'cron' ? badField('timing.cron', messageOf(error)) : conflict(messageOf(error));
    }
  }

  cancel(id: string): { cancelled: boolean } {
    for (const { probe } of this.#source.live()) {
      for (const { future } of probe.schedules?.() ?? [])
        if (future.id === id) return { cancelled: future.cancel(true) };
    }
    if (endedSchedules(this.#history.live()).some((schedule) => schedule.id === id)) return { cancelled: false };
    throw notFound(`There is no live schedule ${id}.`);
  }

  /** Cancels what was made through the API, which nobody could reach afterwards. */
  close(): void {
    for (const future of this.#created) future.cancel(true);
  }
}
