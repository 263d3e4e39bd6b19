import type { ThreadPoolOptions } from '../../backends/workers/options.js';
import { POOL_OPTION_KEYS } from '../../backends/workers/settings.js';
import { CancellationError } from '../../errors.js';
import type { ExecutorKind, SubmitOptions } from '../../futures/executor-service.js';
import type { Future } from '../../futures/future.js';
import { checkKeys, checkOptional } from '../../support/checks.js';
import { checkTask, type Task } from '../../tasks/task.js';
import { ThreadPoolExecutor } from '../thread-pool-executor.js';
import { checkOnFailure, type OnFailure } from './on-failure.js';
import { Schedule, type Scheduler } from './schedule.js';
import type { ScheduledFuture } from './scheduled-future.js';
import { Series } from './series.js';
import { Timetable } from './timetable.js';
import { fixedDelay, fixedRate, onCron, once, type Timing } from './timing.js';

/** Options of a {@link ScheduledThreadPoolExecutor}. */
export interface ScheduledThreadPoolOptions extends ThreadPoolOptions {
  /** Whether one-off tasks that are not yet due still run after `shutdown`. Default true. */
  runDelayedAfterShutdown?: boolean;
  /** Whether periodic and cron tasks go on after `shutdown`. Default false. */
  runPeriodicAfterShutdown?: boolean;
}

/** Options of a series. `signal` cancels the whole series, and the others apply to each run. */
export interface PeriodicOptions extends Omit<SubmitOptions, 'transfer'> {
  /** Whether a failed run ends the series. Default `'continue'` for cron, and otherwise `'stop'`. */
  onFailure?: OnFailure;
}

/** Options of `scheduleCron`. */
export interface CronOptions extends PeriodicOptions {
  /** An IANA name such as `Europe/Oslo`. Default: the time zone of the process. */
  timeZone?: string;
}

const OPTION_KEYS = [...POOL_OPTION_KEYS, 'runDelayedAfterShutdown', 'runPeriodicAfterShutdown'];
const PERIODIC_KEYS = ['timeoutMs', 'signal', 'priority', 'key', 'affinity', 'attributes', 'retry', 'onFailure'];

/** A thread pool that also runs tasks after a delay, at a date, periodically or by cron. No task starts early. */
export class ScheduledThreadPoolExecutor extends ThreadPoolExecutor {
  /** @internal */
  static override readonly _kind: ExecutorKind = 'scheduled';
  readonly #scheduler: Scheduler;
  readonly #runsDelayedAfterShutdown: boolean;
  readonly #runsPeriodicAfterShutdown: boolean;

  constructor(options: ScheduledThreadPoolOptions = {}) {
    checkKeys(new.target.name, options, OPTION_KEYS);
    const { runDelayedAfterShutdown = true, runPeriodicAfterShutdown = false, ...poolOptions } = options;
    checkOptional('runDelayedAfterShutdown', runDelayedAfterShutdown, 'boolean');
    checkOptional('runPeriodicAfterShutdown', runPeriodicAfterShutdown, 'boolean');
    const schedules = new Set<Schedule>();
    const timetable = new Timetable<Schedule>((due) => due.release());
    super(poolOptions);
    this._engine.probe.schedules = () => schedules;
    this.#runsDelayedAfterShutdown = runDelayedAfterShutdown;
    this.#runsPeriodicAfterShutdown = runPeriodicAfterShutdown;
    this.#scheduler = { engine: this._engine, schedules, timetable };
  }

  /** Runs a task once, after a delay in milliseconds or at a date. A time that has passed means now. */
  schedule<T>(task: Task<T>, delay: number | Date, options?: SubmitOptions): ScheduledFuture<T> {
    return this.#start(new Schedule(this.#scheduler, task, once(delay)), options);
  }

  /** Runs a task at `initialDelayMs + n * periodMs`. Runs never overlap: after a slow one, those that are owed catch up. */
  scheduleAtFixedRate(
    task: Task,
    initialDelayMs: number,
    periodMs: number,
    options: PeriodicOptions = {},
  ): ScheduledFuture<void> {
    checkKeys('scheduleAtFixedRate', options, PERIODIC_KEYS);
    return this.#repeat(task, fixedRate(initialDelayMs, periodMs), options);
  }

  /** Runs a task after `initialDelayMs`, and then `delayMs` after the end of each run. */
  scheduleWithFixedDelay(
    task: Task,
    initialDelayMs: number,
    delayMs: number,
    options: PeriodicOptions = {},
  ): ScheduledFuture<void> {
    checkKeys('scheduleWithFixedDelay', options, PERIODIC_KEYS);
    return this.#repeat(task, fixedDelay(initialDelayMs, delayMs), options);
  }

  /** Runs a task at each time that matches a cron expression. Times that pass during a run are skipped. */
  scheduleCron(task: Task, expression: string, options: CronOptions = {}): ScheduledFuture<void> {
    checkKeys('scheduleCron', options, ['timeZone', ...PERIODIC_KEYS]);
    const { timeZone, ...periodicOptions } = options;
    return this.#repeat(task, onCron(expression, timeZone), periodicOptions);
  }

  /** Cancels a task or a series of this pool unless it is running, and returns whether it did. */
  override remove(future: Future<unknown>): boolean {
    return super.remove(future?._driver instanceof Series ? future._driver.run : future);
  }

  /** The futures that are due and wait for a thread. A series stands for its run. */
  override queuedFutures(): Future<unknown>[] {
    const series = [...this.#scheduler.schedules].filter((schedule) => schedule instanceof Series);
    const byRun = new Map<Future<unknown>, Future<unknown>>(series.map(({ run, future }) => [run, future]));
    return super.queuedFutures().map((future) => byRun.get(future) ?? future);
  }

  /** Refuses new tasks, and cancels the schedules that the two `...AfterShutdown` options do not keep. */
  override shutdown(): void {
    super.shutdown();
    this.#cancelWhere('shutdown', (schedule) =>
      schedule instanceof Series
        ? !this.#runsPeriodicAfterShutdown
        : !this.#runsDelayedAfterShutdown && schedule.future.delayMs > 0,
    );
  }

  override shutdownNow(): Task[] {
    const unstarted = super.shutdownNow();
    // A run that ended while the others were being cancelled has made a successor.
    this.#cancelWhere('shutdownNow', () => true);
    return unstarted;
  }

  /** @internal A submitted task goes behind those that are due, even if their timer has not rung yet. */
  _beforeQueueing(): void {
    this.#scheduler.timetable.catchUp();
  }

  #repeat(task: Task, timing: Timing, { onFailure, ...options }: PeriodicOptions): ScheduledFuture<void> {
    checkOnFailure(onFailure);
    const goesOn = onFailure ? onFailure === 'continue' : timing.kind === 'cron';
    return this.#start(new Series(this.#scheduler, task, timing, goesOn), options);
  }

  #start<T>(schedule: Schedule, options: SubmitOptions | undefined): ScheduledFuture<T> {
    const { task, future } = schedule;
    const engine = this._engine;
    checkTask('task', task);
    if (options !== undefined) this._checkOptions(options);
    if (this.isShutdown()) {
      engine.admission.reject(engine.intake.createJob(task, future, options), options);
    } else {
      schedule.start(options);
      // A thread takes a while to start, so it starts now and not when the task is due.
      if (future.state === 'scheduled') engine.backend.demand();
    }
    return future as ScheduledFuture<T>;
  }

  #cancelWhere(method: string, applies: (schedule: Schedule) => boolean): void {
    const error = new CancellationError(`The schedule was cancelled by ${method}() on "${this.name}".`);
    for (const schedule of this.#scheduler.schedules) {
      if (applies(schedule)) schedule.future._cancel(method === 'shutdownNow', error);
    }
  }
}
