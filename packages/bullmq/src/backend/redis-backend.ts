import { setTimeout as delay } from 'node:timers/promises';
import type { Future, Task } from '@forkline/core';
import type { Backend, BackendOwner, Phase, Terms } from '@forkline/core/backend';
import { now, WaitingRoom } from '@forkline/core/support';
import { EventReader } from './event-reader.js';
import { EventTrail } from './event-trail.js';
import { OpenJobs } from './open-jobs.js';
import { REFUSALS, type Settings } from './options.js';
import { Outbox } from './outbox.js';
import { Reconnector, type SessionUser } from './reconnector.js';
import { type JobHome, RemoteJob } from './remote-job.js';
import type { Session } from './session.js';
import { RemoteView } from './view.js';

const STOP_POLL_MS = 50;

/** Runs jobs on `forkline worker` processes. Priorities, retries, delays and timeouts are left to BullMQ and to them. */
export class RedisBackend implements Backend<RemoteJob>, JobHome, SessionUser {
  readonly refusals = REFUSALS;
  readonly retries = true;
  readonly view: RemoteView;
  readonly owner: BackendOwner;
  readonly settings: Settings;
  readonly open: OpenJobs;
  readonly outbox: Outbox;
  readonly #trail: EventTrail;
  readonly #reconnector: Reconnector;
  readonly #connecting = new WaitingRoom();
  #questions = 0;
  #isReviewDue = false;

  constructor(owner: BackendOwner, settings: Settings) {
    const jobs = new OpenJobs(settings.name);
    const trail = new EventTrail(settings.keys);
    const reconnector = new Reconnector(settings, this);
    this.owner = owner;
    this.settings = settings;
    this.open = jobs;
    this.#trail = trail;
    this.#reconnector = reconnector;
    this.outbox = new Outbox({ settings, jobs, trail, reconnector, onEmpty: () => this.review() });
    this.view = new RemoteView({ settings, jobs, reconnector });
  }

  get size(): number {
    return this.open.phases.queued + this.open.phases.running;
  }

  /** The workers serve other submitters too, so a job counts as waiting until one has taken it. */
  get concurrency(): number {
    return this.open.phases.running;
  }

  get isBusy(): boolean {
    const mayWithdraw = this.outbox.withdrawals.size > 0 && !this.#reconnector.shouldGiveUp(0);
    return this.open.size + this.#questions > 0 || mayWithdraw;
  }

  createJob(task: Task, future: Future<unknown>, terms: Terms): RemoteJob {
    return new RemoteJob(this, task, future, terms);
  }

  nextId(): string {
    return this.open.nextId();
  }

  offer(job: RemoteJob): void {
    this.open.open(job);
    if (!job.wasSent) this.outbox.add(job);
  }

  /** The future need not wait for Redis, so this always succeeds. The interrupt, if any, travels with the withdrawal. */
  withdraw(job: RemoteJob): boolean {
    this.open.close(job);
    this.outbox.unstored.delete(job);
    if (job.wasSent && !job.isLeft) this.outbox.withdraw(job, job.future._interrupted === true);
    return true;
  }

  interrupt(): void {}

  /** Cron schedules outlive the executor. */
  jobs(): RemoteJob[] {
    return [...this.open.values()].filter((job) => !job.series);
  }

  firstWaiting(): RemoteJob | undefined {
    return this.jobs().find((job) => job.stage() === 'queued');
  }

  depth(): number {
    return this.open.phases.queued;
  }

  /** Outcomes are announced, so there is nothing to fetch. */
  collect(): void {}

  /** The queue is shared, so one submitter cannot pause it. */
  pause(): void {}

  demand(): void {
    this.#reconnector.keepAlive(true);
  }

  wake(): void {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    queueMicrotask(() => {
      this.#isReviewDue = false;
      this.review();
    });
  }

  close(): boolean {
    const unsent = this.outbox.withdrawals.size > 0 && this.#reconnector.error('Some cancelled tasks may still run.');
    this.#reconnector.close();
    if (unsent) this.settings.reportError(unsent);
    return true;
  }

  moved(from: Phase, to: Phase): void {
    this.open.phases[from]--;
    this.open.phases[to]++;
    this.owner.settle();
  }

  /** A worker keeps the lock of a cancelled job until its task has stopped. The wait ends too if Redis cannot be asked. */
  whenUnlocked(job: RemoteJob, callback: () => void): void {
    const lock = this.settings.keys.bull(`${job.id}:lock`);
    this.ask(async ({ redis }) => {
      for (
        let wasWithdrawn = job.isWithdrawn;
        (await redis.exists(lock)) || !wasWithdrawn;
        wasWithdrawn = job.isWithdrawn
      ) {
        await delay(STOP_POLL_MS);
      }
    }).then(callback, callback);
  }

  /** Asks Redis something, once there is a session, and again on the next one if that session ends meanwhile. */
  async ask<T>(question: (session: Session) => Promise<T>): Promise<T> {
    const since = now();
    this.#questions++;
    this.review();
    try {
      for (;;) {
        const session = await this.#connecting.enter(() => {
          if (this.#reconnector.isClosed) throw new Error(`"${this.settings.keys.queue}" has terminated.`);
          if (this.#reconnector.shouldGiveUp(since)) throw this.#reconnector.error('No connection could be made.');
          return this.#reconnector.session;
        });
        try {
          return await question(session);
        } catch (error) {
          if (session.isOpen) throw error;
        }
      }
    } finally {
      this.#questions--;
      this.review();
    }
  }

  /** Lets the process exit, or the executor terminate, if nothing is left to do. */
  review(): void {
    this.owner.review();
    this.#reconnector.keepAlive(this.owner.isBusy);
  }

  /** A session is ready only if it can do all that is asked of it. Otherwise an outage would start afresh at each try. */
  async follow(session: Session, onReady: () => void): Promise<void> {
    const { settings, open: jobs, outbox } = this;
    if (!outbox.isEmpty) await session.checkMaster();
    await this.view.count(session);
    await new EventReader({ settings, jobs, trail: this.#trail, outbox }, session).run(onReady);
  }

  tick(): void {
    if (this.#reconnector.session) {
      this.outbox.send();
      this.view.refresh(this.#reconnector.session);
    } else {
      this.#failOverdue();
    }
    this.#connecting.admit();
    this.review();
  }

  #failOverdue(): void {
    const { outbox, settings } = this;
    const reconnector = this.#reconnector;
    const overdue = [...outbox.unstored].filter((job) => reconnector.shouldGiveUp(job.submittedAt));
    for (const job of overdue) {
      job.future._settle(
        'failed',
        reconnector.error(`Task ${job.id} ${job.wasSent ? 'may not have been' : 'was not'} queued.`),
      );
    }
    if (!reconnector.hasBeenDown(settings.outageTimeoutMs)) return;
    for (const job of [...this.open.values()].filter(({ isStored }) => isStored)) {
      job.leave('failed', reconnector.error(`Task ${job.id} may still run: use find() once Redis is back.`));
    }
  }
}
