import { CancellationError } from '../../errors.js';
import { capture } from '../../executor/capture.js';
import type { Job } from '../../executor/job.js';
import { cancelOnAbort } from '../../futures/abort.js';
import type { SubmitOptions } from '../../futures/executor-service.js';
import { Future, type FutureDriver, type Outcome, type Phase } from '../../futures/future.js';
import type { Task } from '../../tasks/task.js';
import { type TraceOrigin, traceOrigin } from '../../telemetry/spans/tracing.js';
import { Schedule, type Scheduler } from './schedule.js';
import type { Timing } from './timing.js';

/**
 * A task that runs again and again. Each run is a task of its own to the pool, and the next is made only when the last
 * has ended: so runs never overlap, and a live series always has exactly one job, which holds off termination.
 */
export class Series extends Schedule implements FutureDriver {
  /** The task with its arguments as they were when it was scheduled. */
  #captured!: Task;
  #runOptions: SubmitOptions | undefined;
  #origin: TraceOrigin | undefined;

  /** The last run, if it failed. After a timeout a thread may still be running it. */
  #failedRun: Job | undefined;
  readonly #outlivesFailures: boolean;

  constructor(scheduler: Scheduler, task: Task, timing: Timing, outlivesFailures: boolean) {
    super(scheduler, task, timing);
    this.#outlivesFailures = outlivesFailures;
  }

  /** The future of the run that is held, queued or running. */
  get run(): Future<unknown> {
    return this.job.future;
  }

  override start({ signal, ...runOptions }: SubmitOptions = {}): void {
    const { engine, schedules } = this.scheduler;
    this.#captured = capture(this.task);
    this.#runOptions = runOptions;
    this.#origin = traceOrigin();
    this.job = this.#holdRun();
    engine.meters.scheduledRepetitively++;
    schedules.add(this);
    this.future._driver = this;
    if (signal) cancelOnAbort(this.future, signal);
    this.follow(this.job);
  }

  override release(): void {
    const failed = this.#failedRun;
    this.#failedRun = undefined;
    if (failed) failed.whenStopped(() => this.run.isDone() || super.release());
    else super.release();
  }

  phase(): Phase {
    return this.job.phase();
  }

  collectReports(): void {
    this.run._driver?.collectReports();
  }

  settled(_outcome: Outcome, result: unknown, interrupt: boolean): void {
    const { engine, schedules } = this.scheduler;
    if (result instanceof CancellationError) this.run._cancel(interrupt, result);
    schedules.delete(this);
    engine.registration.scheduleEnded(this);
  }

  protected override runEnded(job: Job): void {
    const { future } = this;
    const { _outcome: outcome, _result: result, _unread: failure } = job.future;
    if (outcome === 'failed' && this.#outlivesFailures) {
      this.#failedRun = job;
    } else if (outcome !== 'succeeded') {
      future._shareFailure(job.future);
      future._settle(outcome as Outcome, result);
    }
    // A handler of the future has read it by now, if there is one.
    failure?.reportNow();
    if (future.isDone()) return;
    try {
      const due = job.future._isLastRun ? undefined : this.timing.next?.(this.due, job.endedAt);
      if (due) {
        future._due = due;
        this.follow(this.#holdRun());
      } else {
        future._complete(true, undefined);
      }
    } catch (error) {
      future._complete(false, error);
    }
  }

  #holdRun(): Job {
    const { engine } = this.scheduler;
    const job = engine.intake.createJob(this.#captured, new Future(), this.#runOptions);
    // The run's span starts when it is due, not when the last run ended.
    job.amend({ dueAt: this.dueAtFor(job), repeats: true });
    engine.intake.hold(job, this.#runOptions, this.#origin);
    job.future._shareReports(this.future);
    // The arguments are encoded now. Hooks, observers and `shutdownNow` know the run by the caller's own task.
    return Object.assign(job, { task: this.task });
  }
}
