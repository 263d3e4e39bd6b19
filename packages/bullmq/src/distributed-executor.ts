import {
  CancellationError,
  type Future,
  type ScheduledFuture,
  type SubmitOptions,
  type Submittable,
  type Task,
} from '@forkline/core';
import { BaseExecutor, type Engine } from '@forkline/core/backend';
import { checkInteger, checkKeys, checkTask, show } from '@forkline/core/support';
import { findFuture, listSchedules } from './backend/find.js';
import { cronJob, delayedJob } from './backend/new-jobs.js';
import {
  type DistributedCronOptions,
  type DistributedExecutorOptions,
  type DistributedSubmitOptions,
  delayMsOf,
  Settings,
  type StoredSchedule,
} from './backend/options.js';
import { RedisBackend } from './backend/redis-backend.js';
import type { RemoteJob } from './backend/remote-job.js';
import { giveUp, PROGRAM } from './backend/schedule-makers.js';
import { scheduleFacts } from './backend/view.js';
import { MOST_PRIORITY } from './redis/layout.js';

const CRON_KEYS = ['timeoutMs', 'signal', 'priority', 'retry', 'timeZone', 'id', 'onFailure'];

/**
 * Runs tasks on `forkline worker` processes, through BullMQ and Redis.
 *
 * Delivery is at least once: a task runs again if its worker dies or Redis loses it, so it must be safe to repeat.
 * Its future still settles exactly once.
 */
export class DistributedExecutor extends BaseExecutor {
  /** @internal */
  declare readonly _engine: Engine<RedisBackend>;

  constructor(options: DistributedExecutorOptions) {
    const settings = new Settings(options);
    super(settings, (owner) => new RedisBackend(owner, settings));
  }

  /** Resolves once Redis is connected, or rejects with `RedisUnavailableError`. Tasks may be submitted before. */
  ready(): Promise<void> {
    return this._engine.backend.ask(async () => {});
  }

  /** Queues a task, which runs at least once. It is held in this process until Redis has it: `put` waits for that. */
  override submit<T>(task: Submittable<T>, options?: DistributedSubmitOptions): Future<T> {
    return super.submit(task, options);
  }

  override execute(task: Submittable<unknown>, options?: DistributedSubmitOptions): void {
    super.execute(task, options);
  }

  /** As `submit`, but waits for room, and then until Redis has the task. It rejects if Redis does not take it. */
  override put<T>(task: Submittable<T>, options?: DistributedSubmitOptions): Promise<{ future: Future<T> }> {
    const stored = this._whenRoom(task, options, () => {
      const job = this._createJob(task, options) as RemoteJob;
      this._engine.admission.submit(job, options);
      return whenStored<T>(job);
    });
    return stored.then((admitted) => admitted);
  }

  /** Runs a task after a delay in milliseconds or at a date, whether or not this process is still there. */
  schedule<T>(task: Task<T>, delay: number | Date, options: DistributedSubmitOptions = {}): ScheduledFuture<T> {
    checkTask('task', task);
    this._checkOptions(options);
    const delayMs = delayMsOf(delay);
    this.#refuseIfShutdown();
    const job = delayedJob(this._engine.backend, task, options, delayMs);
    return this.#accept(job, options).future as ScheduledFuture<T>;
  }

  /**
   * Runs a task at each time that matches, until some process cancels the future. The schedule lives in Redis. A run
   * that fails goes to `onError` and by default does not end it, and a slow run may overlap the next.
   */
  scheduleCron(task: Task, expression: string, options: DistributedCronOptions = {}): ScheduledFuture<void> {
    return this._scheduleCronFor(PROGRAM, task, expression, options);
  }

  /** @internal As `scheduleCron`, for a `maker` that can later give the schedule up. */
  _scheduleCronFor(
    maker: string,
    task: Task,
    expression: string,
    options: DistributedCronOptions,
  ): ScheduledFuture<void> {
    checkTask('task', task);
    const { timeZone, id, onFailure, ...runOptions } = options;
    const { key, affinity, transfer, ...honoured }: SubmitOptions = options;
    checkKeys('scheduleCron', honoured, CRON_KEYS);
    this._checkOptions(runOptions);
    this.#refuseIfShutdown();
    const job = cronJob(this._engine.backend, task, options, expression);
    const earlier = this._engine.backend.open.get(job.id);
    job.series?.makers.push(...new Set([maker, ...(earlier?.series?.makers ?? [])]));
    earlier?.leave('cancelled', new CancellationError(`Schedule ${job.id} was replaced.`));
    return this.#accept(job, options).future as ScheduledFuture<void>;
  }

  /** @internal Follows every schedule of the queue, and cancels those that only `maker` made, and not here again. */
  async _adoptSchedules(maker: string): Promise<void> {
    const { backend } = this._engine;
    for (const { id } of await this.listSchedules()) {
      if (backend.open.get(id)?.series?.makers.includes(maker)) continue;
      const found = await this.find(id);
      if (await backend.ask(({ redis }) => giveUp(redis, backend.settings.keys, id, maker))) found?.future.cancel();
    }
  }

  /**
   * The future of a task or schedule that any process gave to this queue, by its `id`. It comes in an object, because a
   * promise would unwrap it. Resolves to `undefined` if Redis does not know the id, or has cleaned the job up.
   */
  async find<T = unknown>(id: string): Promise<{ future: Future<T> } | undefined> {
    if (typeof id !== 'string' || id === '') throw new TypeError(`id must be a future's id, but it is ${show(id)}.`);
    const { backend } = this._engine;
    this.#refuseIfShutdown();
    const finder = { home: backend, jobs: backend.open, adopt: (job: RemoteJob) => this.#accept(job, undefined) };
    const known = backend.open.get(id);
    const found = known ?? (await backend.ask((session) => findFuture(finder, session, id)));
    return found && { future: found.future as Future<T> };
  }

  /** The cron schedules of the queue, whichever process made them. Give an `id` to `find` to follow or cancel one. */
  listSchedules(): Promise<StoredSchedule[]> {
    return this._engine.backend.ask(listSchedules);
  }

  /** Not available: a task that is delivered again would repeat its items. It throws. */
  override stream(task: Task): never {
    return super.stream(task as Task<never>) as never;
  }

  /** Refuses new tasks. Cron schedules and delayed tasks that are not due stay in Redis; their futures are cancelled. */
  override shutdown(): void {
    super.shutdown();
    this.#leave((job) => job.isForLater);
  }

  /** Cancels and withdraws all accepted tasks, and returns those not known to have started. Cron schedules stay. */
  override shutdownNow(): Task[] {
    const unstarted = super.shutdownNow();
    // What a `find` that is under way still brings was never accepted, so it stays in Redis too.
    this.#leave(() => true);
    return unstarted;
  }

  /**
   * Shuts down without waiting for results: every task goes on in Redis, where `find` reaches it, and its future here
   * is cancelled. Resolves once Redis has them all, and rejects if it did not take one.
   */
  async detach(): Promise<void> {
    const unstored = [...this._engine.backend.outbox.unstored];
    super.shutdown();
    this.#leave(() => true);
    await this.awaitTermination();
    const errors = unstored.filter((job) => job.wasRefused).map((job) => job.future._takeError());
    if (errors.length > 0) throw errors[0];
  }

  /** @internal */
  override _checkOptions(options: SubmitOptions): void {
    super._checkOptions(options);
    if (options.priority !== undefined) checkInteger('priority', options.priority, -MOST_PRIORITY, MOST_PRIORITY);
  }

  #refuseIfShutdown(): void {
    if (this.isShutdown()) throw this._engine.admission.refusal();
  }

  /** Takes a job that needs no room in the queue: one for later, or one that was found. */
  #accept(job: RemoteJob, options: DistributedSubmitOptions | undefined): RemoteJob {
    const { intake, registration } = this._engine;
    intake.accept(job, options);
    if (job.series || job.dueAt > 0) job.future._listen(() => registration.scheduleEnded(scheduleFacts(job)));
    return job;
  }

  #leave(leaves: (job: RemoteJob) => boolean): void {
    const { backend } = this._engine;
    backend.open.leave(leaves);
    backend.review();
  }
}

function whenStored<T>(job: RemoteJob): Promise<{ future: Future<T> }> {
  const future = job.future as Future<T>;
  return new Promise((resolve, reject) => {
    job.onStored = () => resolve({ future });
    future._listen(() => {
      if (job.wasRefused) reject(future._takeError());
      else resolve({ future });
    });
  });
}
