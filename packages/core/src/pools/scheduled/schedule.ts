import type { Engine } from '../../executor/engine.js';
import type { Job } from '../../executor/job.js';
import type { SubmitOptions } from '../../futures/executor-service.js';
import type { Outcome } from '../../futures/future.js';
import { now } from '../../support/clock.js';
import type { Task } from '../../tasks/task.js';
import type { ScheduleFacts } from '../../telemetry/facts.js';
import { ScheduledFuture } from './scheduled-future.js';
import { type Due, delayOf, type Timed, type Timetable } from './timetable.js';
import type { Timing } from './timing.js';

/** What the schedules of one executor share. */
export interface Scheduler {
  readonly engine: Pick<Engine, 'intake' | 'meters' | 'registration'>;
  readonly timetable: Timetable<Schedule>;
  /** Those that have not ended, oldest first. */
  readonly schedules: Set<Schedule>;
}

/**
 * A task that runs once, later. The pool holds its job, and the timetable says when to let it go. The future does not
 * point back here, so an entry that has ended is garbage even while its future is kept.
 */
export class Schedule implements Timed, ScheduleFacts {
  readonly future: ScheduledFuture<unknown>;
  readonly task: Task;
  readonly serial: number;
  heapIndex = -1;
  lastRunAt = 0;
  lastOutcome: Outcome | undefined;
  lastLagMs = 0;
  protected readonly scheduler: Scheduler;
  protected readonly timing: Timing;
  /** The run that is held, queued or running. */
  protected job!: Job;

  constructor(scheduler: Scheduler, task: Task, timing: Timing) {
    this.scheduler = scheduler;
    this.task = task;
    this.timing = timing;
    this.future = new ScheduledFuture(timing.first);
    this.serial = this.future._serial;
  }

  get due(): Due {
    return this.future._due;
  }

  get kind(): ScheduleFacts['kind'] {
    return this.timing.kind;
  }

  get periodMs(): number | undefined {
    return this.timing.periodMs;
  }

  get cron(): string | undefined {
    return this.timing.cron;
  }

  get timeZone(): string | undefined {
    return this.timing.timeZone;
  }

  get runs(): number {
    return this.future._runs;
  }

  get nextRunAt(): number {
    return this.heapIndex < 0 ? 0 : this.dueAtFor(this.job);
  }

  /** Captures the arguments and begins to wait. If it throws, nothing has changed. */
  start(options: SubmitOptions | undefined): void {
    const { engine, schedules } = this.scheduler;
    const job = engine.intake.createJob(this.task, this.future, options);
    engine.intake.hold(job, options);
    engine.meters.scheduledOnce++;
    schedules.add(this);
    this.follow(job);
  }

  clockSetBack(): void {
    this.future._due = this.timing.afterSetback?.() ?? this.due;
  }

  /** Queues the run, now that it is due. */
  release(): void {
    this.scheduler.engine.intake.release(this.job, this.dueAtFor(this.job));
  }

  /** Sees a held job through to its end. */
  protected follow(job: Job): void {
    this.job = job;
    job.future._listen(() => {
      this.#record(job);
      this.runEnded(job);
    });
    if (!job.future.isDone()) this.scheduler.timetable.add(this);
  }

  /** The due time on the monotonic clock. A date that had passed when `job` was made does not count as lag. */
  protected dueAtFor(job: Job): number {
    return this.due.onWallClock ? Math.max(now() + delayOf(this.due), job.submittedAt) : this.due.at;
  }

  protected runEnded(_job: Job): void {
    this.scheduler.schedules.delete(this);
    this.scheduler.engine.registration.scheduleEnded(this);
  }

  #record(job: Job): void {
    const { engine, timetable } = this.scheduler;
    if (this.heapIndex >= 0) timetable.remove(this);
    if (job.startedAt === 0) return;
    this.future._runs++;
    this.lastRunAt = job.startedAt;
    this.lastOutcome = job.future._outcome;
    this.lastLagMs = Math.max(job.startedAt - job.queuedAt, 0);
    engine.meters.scheduleLag.record(this.lastLagMs);
  }
}
