import type { ExecutorService, Future, Task } from '@forkline/core';
import type { CreateSchedule, Timing } from '../api/inputs.js';
import { badField, conflict, messageOf, notFound, tooMany } from '../api/refusals.js';
import type { Recorder } from '../history/recorder.js';
import { scheduleView } from '../history/schedule-view.js';
import { workloadTasks } from '../history/task-views.js';
import { epochMs } from '../history/times.js';
import { LIMITS } from '../limits.js';
import { take } from '../take.js';
import type { SchedulePage } from '../views/index.js';
import type { Catalog } from '../workloads/catalog.js';

/** How many live entries of an executor are read, and how many of all are listed. */
const MOST_READ = 10_000;
const MOST_LISTED = 200;

export interface Scheduler extends ExecutorService {
  schedule(task: Task, delayMs: number): Future<unknown>;
  scheduleAtFixedRate(task: Task, initialDelayMs: number, periodMs: number): Future<unknown>;
  scheduleWithFixedDelay(task: Task, initialDelayMs: number, delayMs: number): Future<unknown>;
  scheduleCron(task: Task, expression: string, options: { timeZone?: string }): Future<unknown>;
}

export function isScheduler(executor: ExecutorService): executor is Scheduler {
  return 'scheduleCron' in executor;
}

/** Puts a task that the monitor made on a schedule. */
export function scheduleWorkload(scheduler: Scheduler, task: Task, timing: Timing): Future<unknown> {
  workloadTasks.set(task, null);
  if (timing.kind === 'once') return scheduler.schedule(task, timing.delayMs);
  if (timing.kind === 'cron') return scheduler.scheduleCron(task, timing.cron, { timeZone: timing.timeZone });
  const method = timing.kind === 'fixed-rate' ? 'scheduleAtFixedRate' : 'scheduleWithFixedDelay';
  if (!(method in scheduler)) throw new TypeError(`"${scheduler.name}" has no ${timing.kind} schedules. Use cron.`);
  return scheduler[method](task, timing.delayMs, timing.periodMs);
}

/** Lists, creates and cancels schedules. */
export class Schedules {
  readonly #recorder: Recorder;
  readonly #catalog: Catalog;
  readonly #created = new Set<Future<unknown>>();

  constructor(recorder: Recorder, catalog: Catalog) {
    this.#recorder = recorder;
    this.#catalog = catalog;
  }

  list(executor: string | undefined): SchedulePage {
    const histories = this.#recorder.select(executor);
    const live = histories
      .flatMap(({ name, probe }) => take(probe.schedules?.(), MOST_READ).map((facts) => ({ name, facts })))
      .sort((a, b) => a.facts.nextRunAt - b.facts.nextRunAt);
    const ended = histories
      .flatMap(({ failedSchedules, finishedSchedules }) => [...failedSchedules, ...finishedSchedules])
      .sort((a, b) => b.at - a.at);
    const schedules = [
      ...live.slice(0, MOST_LISTED).map(({ name, facts }) => scheduleView(name, facts)),
      ...ended.slice(0, MOST_LISTED).map(({ schedule }) => schedule),
    ];
    return { at: epochMs(), schedules, truncated: live.length > MOST_LISTED };
  }

  create({ executor: name, workload, params, timing }: CreateSchedule): { id: string } {
    const { executor } = this.#recorder.get(name).probe;
    if (!isScheduler(executor)) throw badField('executor', `"${name}" is not a scheduled executor.`);
    if (executor.isShutdown()) throw conflict(`"${name}" is shut down.`);
    if (this.#created.size >= LIMITS.schedules) {
      throw tooMany(`The API keeps at most ${LIMITS.schedules} schedules. Cancel one first.`);
    }
    const { task } = this.#catalog.prepare(workload, params, executor.stats().kind);
    try {
      const future = scheduleWorkload(executor, task, timing);
      this.#created.add(future);
      future._listen(() => this.#created.delete(future));
      return { id: future.id };
    } catch (error) {
      const message = messageOf(error);
      if (timing.kind !== 'cron') throw conflict(message);
      throw badField(message.startsWith('timeZone') ? 'timing.timeZone' : 'timing.cron', message);
    }
  }

  cancel(id: string): { cancelled: boolean } {
    for (const { probe, failedSchedules, finishedSchedules } of this.#recorder.live()) {
      const live = take(probe.schedules?.(), MOST_READ).find(({ future }) => future.id === id);
      if (live) return { cancelled: live.future.cancel(true) };
      const ended = [...failedSchedules, ...finishedSchedules].some(({ schedule }) => schedule.id === id);
      if (ended) return { cancelled: false };
    }
    throw notFound(`There is no live schedule ${id}.`);
  }

  /** Cancels what was made through the API, which nobody could reach afterwards. */
  close(): void {
    for (const future of this.#created) future.cancel(true);
  }
}
