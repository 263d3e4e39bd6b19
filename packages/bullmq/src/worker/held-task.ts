import { FutureTask, type Task } from '@forkline/core';
import type { TaskFacts } from '@forkline/core/observe';
import { Alarm, guarded, now } from '@forkline/core/support';
import type { Job } from 'bullmq';
import { writeReply } from '../envelope/envelope.js';

/** A task's first reports all go to Redis. After that only the newest does, at most this often. */
const REPORTS_SENT_AT_ONCE = 100;
const REPORT_EVERY_MS = 50;

/** The local future of a BullMQ job that this worker holds. */
export class HeldTask extends FutureTask<unknown> {
  /** @internal The id that the task sees as its own. */
  override readonly _alias: string;
  readonly job: Job;
  readonly takenAt: number = now();
  /** The pool's record of it, once it is submitted. */
  local: TaskFacts | undefined;
  /** Why the future was cancelled here: the job is to go back to the queue, or it is not wanted any more. */
  stopReason: 'hand-back' | 'drop' | undefined;
  #reports = 0;
  #pause: Alarm | undefined;
  #hasUnsent = false;
  /** Resolves once Redis has the last report that was sent. */
  #sent: Promise<void> | undefined;

  constructor(job: Job, task: Task) {
    super(task);
    this.job = job;
    this._alias = job.id as string;
  }

  override get id(): string {
    return this._alias;
  }

  /** Undefined if it never started. Only once it has settled. */
  get runMs(): number | undefined {
    const { startedAt = 0, endedAt = 0 } = this.local ?? {};
    return startedAt > 0 ? Math.round((endedAt - startedAt) * 1000) / 1000 : undefined;
  }

  /** Sends the report that is being held back, if there is one. The result must not overtake it. */
  flushReports(): Promise<void> | undefined {
    this.#pause?.cancel();
    if (this.#hasUnsent) this.#send(this.latest);
    return this.#sent;
  }

  /** @internal */
  override _report(value: unknown): void {
    if (this.isDone()) return;
    super._report(value);
    if (this.#reports++ < REPORTS_SENT_AT_ONCE) {
      this.#send(value);
      return;
    }
    this.#hasUnsent = true;
    this.#pause ??= new Alarm(REPORT_EVERY_MS, async () => {
      await this.flushReports();
      this.#pause = undefined;
      if (this.#hasUnsent) this._report(this.latest);
    });
  }

  #send(value: unknown): void {
    this.#hasUnsent = false;
    guarded(`Sending a report of job ${this.id}`, () => {
      // It fails only if the job is gone or Redis takes no writes, which the job's own ending will show.
      this.#sent = this.job.updateProgress(writeReply(value, 'report')).catch(() => {});
    });
  }
}
