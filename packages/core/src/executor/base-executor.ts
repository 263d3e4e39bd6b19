import type { ExecutorStats, SubmitOptions, Submittable } from '../futures/executor-service.js';
import { Future } from '../futures/future.js';
import type { FutureTask } from '../futures/future-task.js';
import { checkTask, Task } from '../tasks/task.js';
import { AbstractExecutorService } from './abstract-executor-service.js';
import type { Backend } from './backend.js';
import { type BackendFactory, Engine } from './engine.js';
import type { Job } from './job.js';
import type { ExecutorSettings } from './settings.js';
import { checkSubmitOptions, refuseIfNamed } from './submit-options.js';
import { checkUnclaimed, taskOf } from './submittable.js';
import { StreamBuffer, TaskStream } from './task-stream.js';

/** The policy that threads, processes and Redis share: admission, keys, retries, timeouts, counts, spans and shutdown. */
export abstract class BaseExecutor extends AbstractExecutorService {
  readonly name: string;
  /** @internal */
  readonly _engine: Engine;
  readonly #settings: ExecutorSettings;

  /** @internal */
  constructor(settings: ExecutorSettings, createBackend: BackendFactory<Backend>) {
    super();
    this.name = settings.name;
    this.#settings = settings;
    this._engine = new Engine(this, settings, createBackend);
    this._engine.registration.begin();
  }

  submit<T>(task: Submittable<T>, options?: SubmitOptions): Future<T> {
    const job = this._createJob(task, options);
    this._engine.admission.submit(job, options);
    return job.future as Future<T>;
  }

  put<T>(task: Submittable<T>, options?: SubmitOptions): Promise<{ future: Future<T> }> {
    return this._whenRoom(task, options, () => ({ future: this.submit(task, options) }));
  }

  stream<T>(task: Task<Iterable<T> | AsyncIterable<T>>, options?: SubmitOptions): AsyncIterableIterator<T> {
    const { admission, streams, backend } = this._engine;
    refuseIfNamed(backend.refusals, 'stream');
    checkTask('task', task);
    if (options?.retry) throw new TypeError('stream() cannot honour "retry": another attempt would repeat its items.');
    // The executor's own `retry` does not apply, so it must not stand in the way of a transfer.
    const job = this._createJob(task, options?.transfer ? { ...options, retry: { attempts: 1 } } : options);
    const buffer = new StreamBuffer<T>(job.future);
    job.amend({ stream: buffer, attempts: undefined });
    admission.submit(job, options);
    streams.add(job, buffer);
    return new TaskStream(buffer, { itemRead: () => job.itemRead(), readerWaits: () => backend.wake() });
  }

  shutdown(): void {
    this._engine.lifecycle.shutdown();
  }

  shutdownNow(): Task[] {
    return this._engine.lifecycle.shutdownNow();
  }

  isShutdown(): boolean {
    return this._engine.isShutdown;
  }

  stats(): ExecutorStats {
    return this._engine.probe.stats();
  }

  /** Makes the future of each submitted task. Override it to return your own subclass of `FutureTask`. */
  protected newTaskFor<T>(_task: Task<T>): Future<T> {
    return new Future<T>();
  }

  /** @internal Throws an error that names the first option that is bad, or that the back end cannot honour. */
  _checkOptions(options: SubmitOptions): void {
    checkSubmitOptions(options, this._engine.backend.refusals, this.#settings.retry);
  }

  /** @internal Checks a submission, and calls `submit` once there is room for it. */
  _whenRoom<T extends object>(
    task: Submittable<unknown>,
    options: SubmitOptions | undefined,
    submit: () => T,
  ): Promise<T> {
    taskOf(task);
    if (options !== undefined) this._checkOptions(options);
    return this._engine.admission.whenRoom(options, submit);
  }

  /** @internal Checks a submission and makes its job, which is not yet part of the executor. */
  _createJob(work: Submittable<unknown>, options: SubmitOptions | undefined): Job {
    const task = work instanceof Task ? work : taskOf(work);
    if (options !== undefined) this._checkOptions(options);
    const future = task === work ? this.newTaskFor(task) : (work as FutureTask<unknown>);
    checkUnclaimed(future);
    return this._engine.intake.createJob(task, future, options);
  }

  /** @internal */
  _onError(error: unknown, task: Task): void {
    this.#settings.reportError(error, task);
  }

  /** @internal */
  override _hasRoom(): boolean {
    return this._engine.admission.hasRoom;
  }
}
