import { CancellationError, type Future, RejectedExecutionError, type SubmitOptions } from '@forkline/core';
import { type ExecutorProbe, type TaskFacts, TaskMeter, type WholeJob } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import { rounded, settledIn } from '@forkline/history';
import { describeProgress, summarizeError } from '../local/describe.js';
import { durationsOf } from '../local/executor-facts.js';
import { epochMs, epochMsOrNull, exactMs } from '../local/times.js';
import type { Outcome, RunView } from '../views/index.js';
import type { Prepared } from './catalog.js';

/** The longest that a run keeps the main thread at a time. */
const SLICE_MS = 4;
/** A steady run submits in batches at least this far apart. */
const BATCH_GAP_MS = 2;
const BACKLOG_WAIT_MS = 20;

export interface RunPlan extends Prepared {
  executor: string;
  origin: RunView['origin'];
  /** `Infinity` to go on until stopped. */
  count: number;
  ratePerSecond?: number;
  options?: SubmitOptions;
}

/** What a run needs from whoever keeps the runs. */
export interface RunHost {
  /** How many more tasks may be left unsettled. */
  room(): number;
  ended(run: Run): void;
}

/**
 * Submits one task many times and counts how each ends. It holds no futures: all its submissions share one `Task`
 * object, by which its host tells it of each that settles. Whole jobs it starts one at a time, and follows itself.
 */
export class Run {
  readonly id: string;
  readonly plan: RunPlan;
  readonly probe: ExecutorProbe;
  endedAt = 0;
  readonly #host: RunHost;
  readonly #startedAt = now();
  readonly #threads: number | null;
  readonly #meter = new TaskMeter();
  #submitted = 0;
  #rejected = 0;
  /** Set once it submits no more. It ends in this state when its last task has settled. */
  #ending: Exclude<RunView['state'], 'running'> | undefined;
  #error: string | null = null;
  #timer: NodeJS.Timeout | undefined;
  #job: Future<unknown> | undefined;

  constructor(id: string, plan: RunPlan, probe: ExecutorProbe, host: RunHost) {
    this.id = id;
    this.plan = plan;
    this.probe = probe;
    this.#host = host;
    const isCutOff = probe.remote?.().connected === false;
    this.#threads = isCutOff ? null : Math.min(probe.sizing().maxThreads, Number.MAX_SAFE_INTEGER);
  }

  get unsettled(): number {
    return this.#submitted - settledIn(this.#meter);
  }

  /** Submits what is due, for one slice, and arranges the next. */
  pump(): void {
    if (this.#ending) return;
    const { count, ratePerSecond } = this.plan;
    const sliceEnd = now() + SLICE_MS;
    const gapMs = ratePerSecond ? 1_000 / ratePerSecond : 0;
    const due = gapMs ? Math.min(Math.floor((now() - this.#startedAt) / gapMs) + 1, count) : count;
    const room = this.plan.startJob ? 1 - this.unsettled : this.#host.room();
    let offered = this.#submitted + this.#rejected;
    for (const last = Math.min(due, offered + room); offered < last && !this.#ending && now() < sliceEnd; offered++) {
      this.#submit();
    }
    if (this.#ending) return;
    if (offered >= count) {
      this.#finish('done');
    } else if (offered < due && room > 0) {
      setImmediate(() => this.pump());
    } else {
      const waitMs = room > 0 ? this.#startedAt + offered * gapMs - now() : BACKLOG_WAIT_MS;
      this.#timer = setTimeout(() => this.pump(), Math.max(waitMs, BATCH_GAP_MS));
    }
  }

  settled(facts: TaskFacts, outcome: Outcome, result: unknown): void {
    const meter = this.#meter;
    if (outcome === 'succeeded') meter.succeeded++;
    else meter[outcome]++;
    if (outcome === 'failed') this.#error ??= summarizeError(result);
    if (facts.startedAt > 0) {
      meter.wait.record(facts.waitMs);
      meter.run.record(facts.endedAt - facts.startedAt);
    }
    if (this.#ending) this.#endIfSettled();
  }

  /** Submits no more, and cancels what has not settled. */
  stop(): void {
    if (this.endedAt > 0 || this.#ending === 'stopped') return;
    this.#finish('stopped');
    const futures = this.#job ? [this.#job] : [];
    for (const { task, future } of this.probe.unsettled()) if (task === this.plan.task) futures.push(future);
    const reason = new CancellationError(`Run ${this.id} was stopped.`);
    // From the back, so that no thread that comes free starts a task that is about to be cancelled.
    const cancelSlice = (): void => {
      for (const end = now() + SLICE_MS; futures.length > 0 && now() < end; ) futures.pop()?._cancel(true, reason);
      if (futures.length > 0) setImmediate(cancelSlice);
    };
    cancelSlice();
  }

  /** Ends the run's submitting early. Its tasks go on. */
  fail(why: string): void {
    if (this.#ending) return;
    this.#error = why;
    this.#finish('failed');
  }

  view(): RunView {
    const { executor, workload, title, origin, params, count, ratePerSecond } = this.plan;
    const { succeeded, failed, cancelled, wait, run } = this.#meter;
    const elapsedMs = (this.endedAt || now()) - this.#startedAt;
    return {
      id: this.id,
      executor,
      workload,
      title,
      origin,
      params,
      state: (this.endedAt > 0 && this.#ending) || 'running',
      count: count === Infinity ? null : count,
      isOfJobs: this.plan.startJob !== undefined,
      jobShare: this.#jobShare(),
      ratePerSecond: ratePerSecond ?? null,
      submitted: this.#submitted,
      succeeded,
      failed,
      cancelled,
      rejected: this.#rejected,
      startedAt: epochMs(this.#startedAt),
      endedAt: epochMsOrNull(this.endedAt),
      elapsedMs: exactMs(elapsedMs),
      throughput: rounded(((succeeded + failed) * 1_000) / elapsedMs),
      wait: durationsOf(wait).percentiles(),
      run: durationsOf(run).percentiles(),
      threads: this.#threads,
      error: this.#error,
    };
  }

  #jobShare(): number {
    if (!this.#job || this.#job.isDone()) return 0;
    return describeProgress(this.#job.latest)?.fraction ?? 0;
  }

  #submit(): void {
    const { executor } = this.probe;
    try {
      const { task, options, startJob } = this.plan;
      const future = startJob ? startJob(executor, options) : executor.submit(task, options);
      // The page shows the failures of a run.
      future._markRead();
      this.#submitted++;
      if (startJob) this.#follow(future);
    } catch (error) {
      if (error instanceof RejectedExecutionError && !executor.isShutdown()) this.#rejected++;
      else this.fail(summarizeError(error));
    }
  }

  #follow(job: Future<unknown>): void {
    this.#job = job;
    job._listen((driver) => this.settled((driver as WholeJob).asTask(), job._outcome as Outcome, job._result));
  }

  #finish(ending: Exclude<RunView['state'], 'running'>): void {
    clearTimeout(this.#timer);
    this.#ending = ending;
    this.#endIfSettled();
  }

  #endIfSettled(): void {
    if (this.endedAt > 0 || this.unsettled > 0) return;
    this.endedAt = now();
    this.#host.ended(this);
  }
}
