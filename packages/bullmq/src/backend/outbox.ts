import { setImmediate } from 'node:timers/promises';
import { RejectedExecutionError } from '@forkline/core';
import { batch } from '../redis/client.js';
import { CANCELLED_EVENT, MARK_SECONDS } from '../redis/layout.js';
import { reasonOf } from '../redis/problems.js';
import { checkRights, isRightRefused, rightsRemedy } from '../redis/rights.js';
import { removeSchedule } from '../redis/schedules.js';
import type { EventTrail } from './event-trail.js';
import type { OpenJobs } from './open-jobs.js';
import type { Settings } from './options.js';
import type { Reconnector } from './reconnector.js';
import type { RemoteJob } from './remote-job.js';
import { storeSchedule } from './schedule-store.js';
import type { Session } from './session.js';

const MOST_IN_BATCH = 128;

interface Parts {
  readonly settings: Settings;
  readonly jobs: OpenJobs;
  readonly trail: EventTrail;
  readonly reconnector: Reconnector;
  /** It has sent all that it could. */
  onEmpty(): void;
}

interface Withdrawal {
  readonly job: RemoteJob;
  readonly interrupt: boolean;
}

/** Leaves a set's iterator where the next batch begins. */
function nextBatch<T>(items: Iterable<T>): T[] {
  const taken: T[] = [];
  for (const item of items) if (taken.push(item) === MOST_IN_BATCH) break;
  return taken;
}

/**
 * What Redis has yet to be told. Withdrawals go only while no jobs are in flight, so one never overtakes its job. An
 * entry stays until Redis has answered, and sending one twice does no harm, so a new session simply starts again.
 */
export class Outbox {
  readonly unstored = new Set<RemoteJob>();
  readonly withdrawals = new Set<Withdrawal>();
  readonly #parts: Parts;
  #sendingOn: Session | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get isEmpty(): boolean {
    return this.withdrawals.size + this.unstored.size === 0;
  }

  add(job: RemoteJob): void {
    job.isStored = false;
    this.unstored.add(job);
    this.send();
  }

  /** Redis has lost the job. */
  addAgain(job: RemoteJob): void {
    if (job.stage() === 'running') job.moveTo('queued');
    this.add(job);
  }

  withdraw(job: RemoteJob, interrupt: boolean): void {
    this.withdrawals.add({ job, interrupt });
    this.send();
  }

  send(): void {
    const { session } = this.#parts.reconnector;
    if (!session || session === this.#sendingOn) return;
    this.#sendingOn = session;
    // Later, so that the rest of a loop of submissions goes in the same batch.
    queueMicrotask(() => this.#sendAll(session).catch((error) => session.end(error)));
  }

  async #sendAll(session: Session): Promise<void> {
    while (session.isOpen && !this.isEmpty) {
      if (this.withdrawals.size > 0) await this.#sendWithdrawals(session, nextBatch(this.withdrawals));
      else await this.#sendJobs(session);
    }
    if (this.#sendingOn === session) this.#sendingOn = undefined;
    this.#parts.onEmpty();
  }

  /** Keeps two batches in flight, so that Redis stores one while the next is encoded. It stops for a withdrawal. */
  async #sendJobs(session: Session): Promise<void> {
    this.#parts.trail.markEpoch(session);
    const unsent = this.unstored.values();
    let earlier = Promise.resolve();
    while (session.isOpen && this.withdrawals.size === 0) {
      const jobs = nextBatch(unsent);
      if (jobs.length === 0) break;
      const sent = this.#sendBatch(session, jobs, earlier).catch((error) => session.end(error));
      // By the next turn BullMQ has written the batch, so the jobs keep their order.
      await Promise.all([earlier, setImmediate()]);
      earlier = sent;
    }
    await earlier;
  }

  async #sendBatch(session: Session, jobs: RemoteJob[], earlier: Promise<void>): Promise<void> {
    const { queue } = session;
    const single = jobs.filter((job) => !job.series);
    for (const job of jobs) job.wasSent = true;
    try {
      await queue.addBulk(single.map(({ task, call, options }) => ({ name: task.name, data: call, opts: options })));
      for (const job of single) this.#stored(job);
      for (const job of jobs) {
        if (!job.series) continue;
        // It may replace a schedule of the earlier batch.
        await earlier;
        await storeSchedule(session, this.#parts.settings.keys, job, job.series);
        this.#stored(job);
      }
    } catch (error) {
      await this.#sortOut(
        session,
        jobs.filter((job) => this.unstored.has(job)),
        error as Error,
      );
    }
  }

  /** Redis refused part of a batch, as when it is out of memory. If the connection was lost instead, this throws. */
  async #sortOut(session: Session, jobs: RemoteJob[], cause: Error): Promise<void> {
    const { keys } = this.#parts.settings;
    const exists = await batch(
      session.redis,
      jobs.map((job) => ['exists', keys.bull(job.id)]),
    );
    const message = `Redis did not take the task for "${keys.queue}": ${await this.#explain(session, cause)}`;
    const error = new RejectedExecutionError(message, { cause });
    if (!session.isOpen) throw cause;
    for (const [index, job] of jobs.entries()) {
      if (exists[index] && !job.series) this.#stored(job);
      else job.leave('failed', error);
    }
  }

  /** Why Redis refused, and for a refusal by its ACL, which rights are missing. */
  async #explain({ redis }: Session, cause: Error): Promise<string> {
    if (!isRightRefused(cause)) return `${reasonOf(cause)}.`;
    const { keys } = this.#parts.settings;
    const refusal = await checkRights(redis, keys, 'submitter').then(
      () => cause,
      (error: Error) => error,
    );
    return `${reasonOf(cause)}. ${rightsRemedy(refusal, keys)}`;
  }

  #stored(job: RemoteJob): void {
    if (this.unstored.delete(job)) this.#parts.jobs.stored(job);
  }

  async #sendWithdrawals(session: Session, withdrawals: Withdrawal[]): Promise<void> {
    const results = await Promise.allSettled(withdrawals.map((each) => this.#sendWithdrawal(session, each)));
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) {
      // If this fails too, the cause was the connection, and the withdrawals wait for the next one.
      await session.redis.ping();
      const reason = await this.#explain(session, failure.reason);
      this.#parts.settings.reportError(new Error(`Redis did not take a cancellation: ${reason}`));
    }
    for (const withdrawal of withdrawals) {
      withdrawal.job.isWithdrawn = true;
      this.withdrawals.delete(withdrawal);
    }
  }

  /** BullMQ removes a job unless a worker holds it. For that case there is a message, and a mark in case it is missed. */
  #sendWithdrawal(session: Session, { job, interrupt }: Withdrawal): Promise<unknown> {
    const { keys } = this.#parts.settings;
    const by = this.#parts.jobs.prefix;
    const manner = interrupt ? 'interrupt' : 'finish';
    const told = batch(session.redis, [
      ['set', job.series ? keys.ended(job.id) : keys.cancelled(job.id), manner, 'EX', MARK_SECONDS],
      ['xadd', keys.bull('events'), '*', 'event', CANCELLED_EVENT, 'jobId', job.id, 'by', by],
      ['publish', keys.cancellations, `${manner} ${job.id}`],
    ]);
    const runs = [...(job.series?.openRuns ?? [])];
    return Promise.all([told, job.series ? removeSchedule(session, job.id, runs) : session.queue.remove(job.id)]);
  }
}
