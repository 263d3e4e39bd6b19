import type { Future, SubmitOptions, Task } from '@forkline/core';
import { type BackendOwner, Job, type Phase, type Terms, type TraceOrigin, traceHeaders } from '@forkline/core/backend';
import { guarded, now } from '@forkline/core/support';
import type { JobsOptions } from 'bullmq';
import { type Call, readEnding, readReport, writeCall } from '../envelope/envelope.js';
import type { CronSeries } from './cron-series.js';
import type { Settings } from './options.js';

/** The back end, as its jobs see it. */
export interface JobHome {
  readonly owner: BackendOwner;
  readonly settings: Settings;
  nextId(): string;
  moved(from: Phase, to: Phase): void;
  /** Calls `callback` once no worker holds the job. */
  whenUnlocked(job: RemoteJob, callback: () => void): void;
}

/** Gives a future the id of its job, by which any process can find it. */
export function identify<F extends Future<unknown>>(future: F, id: string): F {
  return Object.defineProperty(future, 'id', { value: id });
}

/** One future of this process and the BullMQ job, or job scheduler, behind it. */
export class RemoteJob extends Job {
  /** Kept to the end, so that a job that Redis has lost can be stored again. */
  call!: Call;
  options!: JobsOptions;
  series: CronSeries | undefined;
  /** Set by `find`, whose answer held all events up to that one. */
  foundAt: string | undefined;
  /** Whether Redis may have it. */
  wasSent = false;
  /** Whether Redis has said that it has it. */
  isStored = false;
  onStored: (() => void) | undefined;
  /** Set when the future settles for a reason that leaves nothing to withdraw from Redis. */
  isLeft = false;
  /** Set once Redis has been told that it is cancelled. */
  isWithdrawn = false;
  readonly #home: JobHome;
  #phase: Phase = 'queued';
  #lastReport: string | undefined;
  #hasFinished = false;

  constructor(home: JobHome, task: Task, future: Future<unknown>, terms: Terms) {
    super(home.owner, task, future, terms);
    this.#home = home;
  }

  get id(): string {
    return this.future.id;
  }

  /** When a delayed task is due, or else 0. */
  get dueAt(): number {
    return this.terms.dueAt ?? 0;
  }

  override get repeats(): boolean {
    return this.series !== undefined;
  }

  override get queuedAt(): number {
    return Math.min(super.queuedAt, this.startedAt || Infinity);
  }

  /** Whether it waits for a time that has not come, which a submitter need not stay for. */
  get isForLater(): boolean {
    return this.series !== undefined || (this.#phase === 'scheduled' && this.dueAt > now());
  }

  /** Whether it failed for want of reaching Redis. A task's own failure can come before Redis has said that it has it. */
  get wasRefused(): boolean {
    return this.future._outcome === 'failed' && !this.#hasFinished;
  }

  /** Says what Redis is to hold, or holds already, under `id`. */
  describe(id: string, call: Call, options: JobsOptions, phase: Phase): this {
    identify(this.future, id);
    this.call = call;
    this.options = options;
    this.#phase = phase;
    return this;
  }

  /** Describes a job that is to run at once. Any other is described when it is made. */
  capture(_args: readonly unknown[], options: SubmitOptions | undefined): void {
    if (this.call !== undefined) return;
    const call = writeCall(this.task, this.timeoutMs);
    const stored = this.#home.settings.jobOptions(options);
    stored.jobId = this.#home.nextId();
    this.describe(stored.jobId, call, stored, 'queued');
  }

  /** Each run of a schedule starts a trace of its own, on its worker. A job that was found has its submitter's. */
  override beginTrace(executor: string, origin: TraceOrigin | undefined): void {
    if (this.series || this.foundAt) return;
    super.beginTrace(executor, origin);
    this.call.trace = traceHeaders(this.tracing);
  }

  stage(): Phase {
    return this.#phase;
  }

  /** A worker may take it at any moment. */
  preventStart(): boolean {
    return false;
  }

  override afterLastWork(callback: () => void): void {
    if (this.wasSent && !this.isLeft) this.#home.whenUnlocked(this, callback);
    else callback();
  }

  moveTo(phase: Phase): void {
    const from = this.#phase;
    if (phase === from || this.future.isDone()) return;
    this.#phase = phase;
    this.startedAt = phase === 'running' ? now() : 0;
    this.#home.moved(from, phase);
  }

  /** Takes the text of a report. One that was read back from the job, and not announced, may be known already. */
  report(text: string, isReadBack: boolean): void {
    if (isReadBack && text === this.#lastReport) return;
    this.#lastReport = text;
    guarded('Reading a report', () => this.future._report(readReport(this.id, text)));
  }

  /** Takes the text of the job's result or failure. */
  finish(hasSucceeded: boolean, text: string): void {
    if (this.future.isDone()) return;
    const { succeeded, result, runMs } = readEnding(this.id, hasSucceeded, text);
    // Only the length of the run comes from the worker, because its clock is not this one.
    this.endedAt = now();
    this.startedAt = runMs === undefined ? 0 : Math.max(this.endedAt - runMs, this.submittedAt);
    this.isLeft = true;
    this.#hasFinished = true;
    this.future._complete(succeeded, result);
  }

  /** A schedule has had its last run. */
  completeSeries(): void {
    this.isLeft = true;
    this.future._complete(true, undefined);
  }

  /** A schedule has ended with the run whose failure this is the text of. */
  failSeries(text: string): void {
    this.series?.runEnded('', 'failed');
    this.leave('failed', readEnding(this.id, false, text).result);
    // A handler of the future has read it by now, if there is one.
    this.future._unread?.reportNow();
  }

  /** Settles the future and does nothing to the job in Redis. */
  leave(outcome: 'failed' | 'cancelled', error: unknown): void {
    this.isLeft = true;
    this.future._settle(outcome, error);
  }
}
