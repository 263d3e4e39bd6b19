import type { Future, Outcome, Task } from '@forkline/core';
import {
  type FutureDriver,
  guarded,
  now,
  type Phase,
  type TaskFacts,
  type TaskTrace,
  type TraceFacts,
} from '@forkline/core/backend';
import type { JobsOptions } from 'bullmq';
import { type Call, readEnding, readReport } from '../envelope/envelope.js';
import { fromJobPriority } from '../redis/layout.js';
import type { CronSeries } from './cron-series.js';

/** What a job asks of its executor. */
export interface JobOwner {
  reportError(error: unknown, task?: Task): void;
  whenStopped(job: RemoteJob, callback: () => void): void;
  moved(from: Phase, to: Phase): void;
  settled(job: RemoteJob, outcome: Outcome, result: unknown, interrupt: boolean): void;
}

/** One future of this process and the BullMQ job, or job scheduler, behind it. */
export class RemoteJob implements FutureDriver, TaskFacts {
  readonly id: string;
  readonly task: Task;
  readonly future: Future<unknown>;
  /** Kept to the end, so that a job that Redis has lost can be stored again. */
  readonly call: Call;
  readonly options: JobsOptions;
  readonly submittedAt: number = now();
  readonly key = undefined;
  /** The thread is in another process, where its number means another thread than here. */
  readonly threadId = -1;
  /** When a delayed task is due, or else 0. */
  dueAt = 0;
  startedAt = 0;
  endedAt = 0;
  series: CronSeries | undefined;
  attributes: TaskFacts['attributes'];
  tracing: TaskTrace | undefined;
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
  readonly #owner: JobOwner;
  #phase: Phase;
  #lastReport: string | undefined;
  #hasFinished = false;

  constructor(owner: JobOwner, task: Task, future: Future<unknown>, call: Call, options: JobsOptions, phase: Phase) {
    this.#owner = owner;
    this.id = future.id;
    this.task = task;
    this.future = future;
    this.call = call;
    this.options = options;
    this.#phase = phase;
  }

  get errorSink(): JobOwner {
    return this.#owner;
  }

  get priority(): number {
    return fromJobPriority(this.options.priority);
  }

  get timeoutMs(): number | undefined {
    return this.call.timeoutMs;
  }

  get waitMs(): number {
    return this.startedAt - this.queuedAt;
  }

  get repeats(): boolean {
    return this.series !== undefined;
  }

  get queuedAt(): number {
    return Math.min(this.dueAt || this.submittedAt, this.startedAt || Infinity);
  }

  get trace(): TraceFacts | undefined {
    return this.tracing?.facts;
  }

  /** Whether it waits for a time that has not come, which a submitter need not stay for. */
  get isForLater(): boolean {
    return this.series !== undefined || (this.#phase === 'scheduled' && this.dueAt > now());
  }

  /** Whether it failed for want of reaching Redis. A task's own failure can come before Redis has said that it has it. */
  get wasRefused(): boolean {
    return this.future._outcome === 'failed' && !this.#hasFinished;
  }

  phase(): Phase {
    return this.#phase;
  }

  /** Reports are pushed by the worker, so there is nothing to fetch. */
  collectReports(): void {}

  settled(outcome: Outcome, result: unknown, interrupt: boolean): void {
    this.endedAt ||= now();
    this.#owner.settled(this, outcome, result, interrupt);
  }

  whenStopped(callback: () => void): void {
    if (this.wasSent && !this.isLeft) this.#owner.whenStopped(this, callback);
    else callback();
  }

  moveTo(phase: Phase): void {
    const from = this.#phase;
    if (phase === from || this.future.isDone()) return;
    this.#phase = phase;
    this.startedAt = phase === 'running' ? now() : 0;
    this.#owner.moved(from, phase);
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
