import type { ExecutorStats, SubmitOptions, Submittable } from '../../futures/executor-service.js';
import { Future } from '../../futures/future.js';
import type { FutureTask } from '../../futures/future-task.js';
import { checkKeys } from '../../support/checks.js';
import { checkTask, type Task } from '../../tasks/task.js';
import { AbstractExecutorService } from '../service/abstract-executor-service.js';
import { checkSubmitOptions } from '../service/submit-options.js';
import { checkUnclaimed, taskOf } from '../service/submittable.js';
import { createEngine, type Engine } from './engine.js';
import type { Job } from './job.js';
import type { BroadcastOptions } from './options.js';
import type { PluginFactory } from './plugin.js';
import type { Settings } from './settings.js';
import { StreamBuffer, TaskStream } from './task-stream.js';

const BROADCAST_KEYS = ['timeoutMs', 'signal', 'attributes'];

/** An executor whose tasks run on threads of this process. */
export abstract class PooledExecutor extends AbstractExecutorService {
  readonly name: string;
  /** @internal */
  readonly _engine: Engine;

  /** @internal */
  constructor(settings: Settings, plugIn?: PluginFactory) {
    super();
    this.name = settings.name;
    this._engine = createEngine(this, settings, plugIn);
    this._engine.registration.begin();
  }

  submit<T>(task: Submittable<T>, options?: SubmitOptions): Future<T> {
    const job = this._createJob(task, options);
    this._engine.admission.submit(job, options);
    return job.future as Future<T>;
  }

  put<T>(task: Submittable<T>, options?: SubmitOptions): Promise<{ future: Future<T> }> {
    taskOf(task);
    if (options !== undefined) checkSubmitOptions(options);
    return this._engine.admission.whenRoom(options, () => ({ future: this.submit(task, options) }));
  }

  stream<T>(task: Task<Iterable<T> | AsyncIterable<T>>, options?: SubmitOptions): AsyncIterableIterator<T> {
    checkTask('task', task);
    const job = this._createJob(task, options);
    const { admission, streams, poller } = this._engine;
    const buffer = new StreamBuffer<T>(job.future);
    job.ensureExtras().stream = buffer;
    admission.submit(job, options);
    streams.add(job, buffer);
    return new TaskStream(buffer, { itemRead: () => job.owner.itemRead(job), readerWaits: () => poller.keepAlive() });
  }

  /**
   * Runs the task once on each live thread, ahead of the queue, and gives the results. Threads that start later do not
   * run it: that is what `setup` is for. If a run fails, the future fails with its error once the others have ended.
   */
  broadcast<T>(task: Task<T>, options: BroadcastOptions = {}): Future<T[]> {
    checkTask('task', task);
    checkKeys('broadcast', options, BROADCAST_KEYS);
    checkSubmitOptions(options);
    const { threads, intake, admission } = this._engine;
    const jobs = threads.serving.map((thread) => {
      const job = intake.createJob(task, new Future(), options);
      job.ensureExtras().thread = thread;
      return job;
    });
    return admission.broadcast(jobs, options);
  }

  /** The futures that wait for a thread, in the order in which they would start. */
  queuedFutures(): Future<unknown>[] {
    return this._engine.queue.inStartOrder().map((job) => job.future);
  }

  shutdown(): void {
    this._engine.lifecycle.shutdown();
  }

  shutdownNow(): Task[] {
    return this._engine.lifecycle.shutdownNow();
  }

  isShutdown(): boolean {
    return this._engine.lifecycle.isShutdown;
  }

  stats(): ExecutorStats {
    return this._engine.probe.stats();
  }

  /** Starts the core threads now, rather than with the first tasks. Returns how many it started. */
  prestart(): number {
    return this.isShutdown() ? 0 : this._engine.supervisor.prestart();
  }

  /** Starts no more tasks until `resume` or `shutdown`. Running tasks go on, and new ones queue. */
  pause(): void {
    this._engine.lifecycle.pause();
  }

  resume(): void {
    this._engine.lifecycle.resume();
  }

  /** Makes the future of each submitted task. Override it to return your own subclass of `FutureTask`. */
  protected newTaskFor<T>(_task: Task<T>): Future<T> {
    return new Future<T>();
  }

  /** @internal Checks a submission and makes its job, which is not yet part of the pool. */
  _createJob(work: Submittable<unknown>, options: SubmitOptions | undefined): Job {
    const task = taskOf(work);
    if (options !== undefined) checkSubmitOptions(options);
    const future = task === work ? this.newTaskFor(task) : (work as FutureTask<unknown>);
    checkUnclaimed(future);
    return this._engine.intake.createJob(task, future, options);
  }

  /** @internal */
  _onError(error: unknown, task: Task): void {
    this._engine.settings.reportError(error, task);
  }

  /** @internal */
  override _hasRoom(): boolean {
    return this._engine.admission.hasRoom;
  }
}
