import {
  CancellationError,
  type ExecutorStats,
  type Future,
  type ScheduledFuture,
  type Submittable,
  type Task,
} from '@forkline/core';
import {
  AbstractExecutorService,
  beginTrace,
  cancelOnAbort,
  checkTask,
  checkUnclaimed,
  show,
  taskOf,
  traceHeaders,
} from '@forkline/core/backend';
import { findFuture, listSchedules } from './submitter/find.js';
import { cronJob, delayedJob, immediateJob } from './submitter/new-jobs.js';
import {
  CRON_KEYS,
  checkRemoteOptions,
  type DistributedCronOptions,
  type DistributedExecutorOptions,
  type DistributedSubmitOptions,
  delayMsOf,
  Settings,
  type StoredSchedule,
} from './submitter/options.js';
import type { RemoteJob } from './submitter/remote-job.js';
import { giveUp, PROGRAM } from './submitter/schedule-makers.js';
import { Submitter } from './submitter/submitter.js';

const NO_OPTIONS: DistributedSubmitOptions = {};

/**
 * Runs tasks on `forkline worker` processes, through BullMQ and Redis.
 *
 * Delivery is at least once: a task runs again if its worker dies or Redis loses it, so it must be safe to repeat.
 * Its future still settles exactly once.
 */
export class DistributedExecutor extends AbstractExecutorService {
  readonly name: string;
  readonly #submitter: Submitter;

  constructor(options: DistributedExecutorOptions) {
    super();
    const settings = new Settings(options);
    this.name = settings.keys.queue;
    this.#submitter = new Submitter(this, settings);
    this.#submitter.registration.begin();
  }

  /** Resolves once Redis is connected, or rejects with `RedisUnavailableError`. Tasks may be submitted before. */
  ready(): Promise<void> {
    return this.#submitter.ask(async () => {});
  }

  /** Queues a task, which runs at least once. It is held in this process until Redis has it: `put` waits for that. */
  submit<T>(task: Submittable<T>, options: DistributedSubmitOptions = NO_OPTIONS): Future<T> {
    return (this.#submit(task, options)?.future ?? task) as Future<T>;
  }

  override execute(task: Submittable<unknown>, options?: DistributedSubmitOptions): void {
    super.execute(task, options);
  }

  /** As `submit`, but waits for room, and then until Redis has the task. It rejects if Redis does not take it. */
  put<T>(task: Submittable<T>, options: DistributedSubmitOptions = NO_OPTIONS): Promise<{ future: Future<T> }> {
    taskOf(task);
    checkRemoteOptions('put', options);
    const submitter = this.#submitter;
    const attempt = (): Promise<{ future: Future<T> }> | undefined => {
      if (!submitter.hasRoom && !submitter.isShutdown) return undefined;
      const job = this.#submit(task, options);
      return job ? whenStored(job) : Promise.resolve({ future: task as Future<T> });
    };
    return submitter.putters.enter(attempt, options.signal).then((stored) => stored);
  }

  /** Runs a task after a delay in milliseconds or at a date, whether or not this process is still there. */
  schedule<T>(task: Task<T>, delay: number | Date, options: DistributedSubmitOptions = NO_OPTIONS): ScheduledFuture<T> {
    checkTask('task', task);
    checkRemoteOptions('schedule', options);
    const delayMs = delayMsOf(delay);
    this.#submitter.checkAdmission(false);
    const job = delayedJob(this.#submitter, task, options, delayMs);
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
    checkRemoteOptions('scheduleCron', options, CRON_KEYS);
    this.#submitter.checkAdmission(false);
    const job = cronJob(this.#submitter, task, options, expression);
    const earlier = this.#submitter.jobs.get(job.id);
    job.series?.makers.push(...new Set([maker, ...(earlier?.series?.makers ?? [])]));
    earlier?.leave('cancelled', new CancellationError(`Schedule ${job.id} was replaced.`));
    return this.#accept(job, options).future as ScheduledFuture<void>;
  }

  /** @internal Follows every schedule of the queue, and cancels those that only `maker` made, and not here again. */
  async _adoptSchedules(maker: string): Promise<void> {
    const submitter = this.#submitter;
    for (const { id } of await this.listSchedules()) {
      if (submitter.jobs.get(id)?.series?.makers.includes(maker)) continue;
      const found = await this.find(id);
      if (await submitter.ask(({ redis }) => giveUp(redis, submitter.settings.keys, id, maker))) found?.future.cancel();
    }
  }

  /**
   * The future of a task or schedule that any process gave to this queue, by its `id`. It comes in an object, because a
   * promise would unwrap it. Resolves to `undefined` if Redis does not know the id, or has cleaned the job up.
   */
  async find<T = unknown>(id: string): Promise<{ future: Future<T> } | undefined> {
    if (typeof id !== 'string' || id === '') throw new TypeError(`id must be a future's id, but it is ${show(id)}.`);
    const submitter = this.#submitter;
    submitter.checkAdmission(false);
    const known = submitter.jobs.get(id);
    const found = known ?? (await submitter.ask((session) => findFuture(submitter, session, id)));
    return found && { future: found.future as Future<T> };
  }

  /** The cron schedules of the queue, whichever process made them. Give an `id` to `find` to follow or cancel one. */
  listSchedules(): Promise<StoredSchedule[]> {
    return this.#submitter.ask(listSchedules);
  }

  /** Not available: a task that is delivered again would repeat its items. It throws. */
  stream(_task: Task): never {
    throw new TypeError(
      'A DistributedExecutor cannot honour stream(): a task that is delivered again would repeat its items. ' +
        'Use currentTask().report() with future.updates(), or map() over smaller tasks.',
    );
  }

  /** Refuses new tasks. Cron schedules and delayed tasks that are not due stay in Redis; their futures are cancelled. */
  shutdown(): void {
    this.#submitter.shutdown((job) => job.isForLater);
  }

  /** Cancels and withdraws all accepted tasks, and returns those not known to have started. Cron schedules stay. */
  shutdownNow(): Task[] {
    this.#submitter.shutdown((job) => job.series !== undefined);
    const jobs = [...this.#submitter.jobs.values()].filter((job) => !job.series);
    const unstarted = jobs.filter((job) => job.phase() !== 'running');
    const error = new CancellationError(`The task was cancelled by shutdownNow() on "${this.name}".`);
    // The running ones last, so that a thread freed by an interrupt finds nothing of these to start.
    for (const job of [...unstarted, ...jobs]) job.future._cancel(true, error);
    // What a `find` that is under way still brings was never accepted, so it stays in Redis.
    this.#submitter.shutdown(() => true);
    return unstarted.map((job) => job.task);
  }

  /**
   * Shuts down without waiting for results: every task goes on in Redis, where `find` reaches it, and its future here
   * is cancelled. Resolves once Redis has them all, and rejects if it did not take one.
   */
  async detach(): Promise<void> {
    const unstored = [...this.#submitter.outbox.unstored];
    this.#submitter.shutdown(() => true);
    await this.awaitTermination();
    const errors = unstored.filter((job) => job.wasRefused).map((job) => job.future._takeError());
    if (errors.length > 0) throw errors[0];
  }

  isShutdown(): boolean {
    return this.#submitter.isShutdown;
  }

  /** The tasks are those of this executor. The threads are those of all workers of the queue. */
  stats(): ExecutorStats {
    return this.#submitter.probe.stats();
  }

  /** @internal */
  _onError(error: unknown, task: Task): void {
    this.#submitter.reportError(error, task);
  }

  /** @internal */
  override _hasRoom(): boolean {
    return this.#submitter.putters.size === 0 && this.#submitter.hasRoom;
  }

  /** Gives no job for a `FutureTask` that was cancelled beforehand. */
  #submit(work: Submittable<unknown>, options: DistributedSubmitOptions): RemoteJob | undefined {
    const task = taskOf(work);
    if (options !== NO_OPTIONS) checkRemoteOptions('submit', options);
    const future = task === work ? undefined : (work as Future<unknown>);
    if (future) checkUnclaimed(future);
    this.#submitter.checkAdmission(true);
    if (future?.isCancelled()) return undefined;
    return this.#accept(immediateJob(this.#submitter, task, options, future), options);
  }

  #accept(job: RemoteJob, { attributes, signal }: DistributedSubmitOptions): RemoteJob {
    const submitter = this.#submitter;
    // Each run of a schedule starts a trace of its own, on its worker.
    if (!job.series) {
      job.tracing = beginTrace(job, submitter.registration.label, attributes, undefined);
      job.call.trace = traceHeaders(job.tracing);
    }
    job.attributes = attributes && { ...attributes };
    submitter.registration.taskCaptured(job);
    submitter.open(job);
    submitter.outbox.add(job);
    if (signal) cancelOnAbort(job.future, signal);
    return job;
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
