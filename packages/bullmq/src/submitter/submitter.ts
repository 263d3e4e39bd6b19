import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { CancellationError, type Outcome, type Task } from '@forkline/core';
import {
  type AbstractExecutorService,
  guarded,
  Meters,
  now,
  type Phase,
  Registration,
  refusalBy,
  reportUnclaimed,
  WaitingRoom,
} from '@forkline/core/backend';
import { EventReader } from './event-reader.js';
import { EventTrail } from './event-trail.js';
import type { Settings } from './options.js';
import { Outbox } from './outbox.js';
import { RemoteProbe, scheduleFacts } from './probe.js';
import { Reconnector } from './reconnector.js';
import type { JobOwner, RemoteJob } from './remote-job.js';
import type { Session } from './session.js';

const STOP_POLL_MS = 50;

/**
 * The open futures of one executor. A job is counted in `open` and counted out in `settled`, which its future calls
 * exactly once: so the counts always add up.
 */
export class Submitter implements JobOwner {
  /** Starts the id of each of its jobs. */
  readonly id: string = randomBytes(8).toString('hex');
  readonly executor: AbstractExecutorService;
  readonly settings: Settings;
  readonly jobs = new Map<string, RemoteJob>();
  readonly phases: Record<Phase, number> = { scheduled: 0, queued: 0, running: 0 };
  readonly meters = new Meters();
  readonly outbox: Outbox = new Outbox(this);
  readonly putters = new WaitingRoom();
  readonly probe: RemoteProbe = new RemoteProbe(this);
  readonly trail: EventTrail;
  readonly registration: Registration;
  readonly reconnector: Reconnector;
  /** Set at shutdown: which jobs are left in Redis, and not waited for. */
  #leaves: ((job: RemoteJob) => boolean) | undefined;
  readonly #connecting = new WaitingRoom();
  #questions = 0;
  #lastSerial = 0;

  constructor(executor: AbstractExecutorService, settings: Settings) {
    this.executor = executor;
    this.settings = settings;
    this.trail = new EventTrail(settings.keys);
    this.registration = new Registration(settings.keys.queue, this.probe);
    this.reconnector = new Reconnector(settings, {
      follow: (session, onReady) => this.#follow(session, onReady),
      tick: () => this.#tick(),
    });
  }

  get isShutdown(): boolean {
    return this.#leaves !== undefined;
  }

  get hasRoom(): boolean {
    return this.phases.queued < this.settings.queueCapacity;
  }

  /** Ids sort in the order of submission, which is how BullMQ orders the jobs that a worker hands back. */
  nextId(): string {
    return `${this.id}-${(++this.#lastSerial).toString(36).padStart(8, '0')}`;
  }

  /** Throws `RejectedExecutionError` if the executor is shut down, or if it `needsRoom` and has none. */
  checkAdmission(needsRoom: boolean): void {
    if (!this.isShutdown && (!needsRoom || this.hasRoom)) return;
    this.meters.rejected++;
    const { keys, queueCapacity } = this.settings;
    throw refusalBy(keys.queue, this.isShutdown, queueCapacity);
  }

  /** Counts the job and ties it to its future. */
  open(job: RemoteJob): void {
    this.jobs.set(job.id, job);
    this.meters.submitted++;
    this.phases[job.phase()]++;
    job.future._driver = job;
    this.reconnector.keepAlive(true);
  }

  stored(job: RemoteJob): void {
    job.isStored = true;
    job.onStored?.();
    if (this.#leaves?.(job)) this.#letGo(job);
  }

  /** Redis has lost the job. */
  storeAgain(job: RemoteJob): void {
    if (job.phase() === 'running') job.moveTo('queued');
    this.outbox.add(job);
  }

  moved(from: Phase, to: Phase): void {
    this.phases[from]--;
    this.phases[to]++;
    this.putters.admit();
  }

  settled(job: RemoteJob, outcome: Outcome, result: unknown, interrupt: boolean): void {
    this.jobs.delete(job.id);
    this.phases[job.phase()]--;
    this.outbox.unstored.delete(job);
    if (job.wasSent && !job.isLeft) this.outbox.withdraw(job, interrupt);
    if (job.tracing) guarded('Tracing', () => job.tracing?.end(job, outcome, result));
    this.registration.taskSettled(job, outcome, result);
    if (job.series || job.dueAt > 0) this.registration.scheduleEnded(scheduleFacts(job));
    this.putters.admit();
    this.review();
  }

  /** A worker keeps the lock of a cancelled job until its task has stopped. The wait ends too if Redis cannot be asked. */
  whenStopped(job: RemoteJob, callback: () => void): void {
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
          if (this.executor.isTerminated()) throw new Error(`"${this.settings.keys.queue}" has terminated.`);
          if (this.reconnector.shouldGiveUp(since)) throw this.reconnector.error('No connection could be made.');
          return this.reconnector.session;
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

  reportError(error: unknown, task?: Task): void {
    reportUnclaimed(this.settings.keys.queue, this.settings.onError, error, task);
  }

  /** Takes no more tasks, and stops waiting for each job that it `leaves`, as soon as Redis has it. */
  shutdown(leaves: (job: RemoteJob) => boolean): void {
    const before = this.#leaves;
    this.#leaves = before ? (job) => before(job) || leaves(job) : leaves;
    this.putters.admit();
    for (const job of [...this.jobs.values()]) if (job.isStored && leaves(job)) this.#letGo(job);
    this.review();
  }

  /** Lets the process exit, or terminates, if nothing is left to do. */
  review(): void {
    const { withdrawals } = this.outbox;
    const isBusy = this.jobs.size + this.#questions > 0 || (withdrawals.size > 0 && !this.reconnector.shouldGiveUp(0));
    this.reconnector.keepAlive(isBusy);
    if (isBusy || !this.isShutdown || this.executor.isTerminated()) return;
    const unsent = withdrawals.size > 0 && this.reconnector.error('Some cancelled tasks may still run.');
    this.reconnector.close();
    this.registration.end();
    this.executor._markTerminated();
    if (unsent) this.reportError(unsent);
  }

  /** A session is ready only if it can do all that is asked of it. Otherwise an outage would start afresh at each try. */
  async #follow(session: Session, onReady: () => void): Promise<void> {
    if (!this.outbox.isEmpty) await session.checkMaster();
    await this.probe.count(session);
    await new EventReader(this, session).run(onReady);
  }

  #letGo(job: RemoteJob): void {
    const message = `"${this.settings.keys.queue}" was shut down. Task ${job.id} goes on in Redis: use find() to follow it.`;
    job.leave('cancelled', new CancellationError(message));
  }

  #tick(): void {
    if (this.reconnector.session) {
      this.outbox.send();
      this.probe.refresh(this.reconnector.session);
    } else {
      this.#failOverdue();
    }
    this.#connecting.admit();
    this.review();
  }

  #failOverdue(): void {
    const { reconnector, outbox, settings } = this;
    const overdue = [...outbox.unstored].filter((job) => reconnector.shouldGiveUp(job.submittedAt));
    for (const job of overdue) {
      job.future._settle(
        'failed',
        reconnector.error(`Task ${job.id} ${job.wasSent ? 'may not have been' : 'was not'} queued.`),
      );
    }
    if (!reconnector.hasBeenDown(settings.outageTimeoutMs)) return;
    for (const job of [...this.jobs.values()].filter(({ isStored }) => isStored)) {
      job.leave('failed', reconnector.error(`Task ${job.id} may still run: use find() once Redis is back.`));
    }
  }
}
