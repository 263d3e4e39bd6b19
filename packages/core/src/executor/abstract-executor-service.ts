import type {
  ExecutorService,
  ExecutorStats,
  InvokeOptions,
  MapOptions,
  SubmitOptions,
  Submittable,
} from '../futures/executor-service.js';
import type { Future } from '../futures/future.js';
import { limitsOf, type WaitOptions } from '../support/wait-limits.js';
import { WaitQueue } from '../support/wait-queue.js';
import { guarded } from '../support/warn.js';
import { isTask, type Task } from '../tasks/task.js';
import { flushSpans } from '../telemetry/spans/flush.js';
import { batchLimits, invokeAll, invokeAny } from './invoke.js';
import { mapTasks } from './map.js';

/** What every executor shares: all that follows from `submit`, `put` and `shutdown`. */
export abstract class AbstractExecutorService implements ExecutorService {
  abstract readonly name: string;
  #terminated = false;
  readonly #terminationWaiters = new WaitQueue();

  abstract submit<T>(task: Submittable<T>, options?: SubmitOptions): Future<T>;
  abstract put<T>(task: Submittable<T>, options?: SubmitOptions): Promise<{ future: Future<T> }>;
  abstract stream<T>(task: Task<Iterable<T> | AsyncIterable<T>>, options?: SubmitOptions): AsyncIterableIterator<T>;
  abstract shutdown(): void;
  abstract shutdownNow(): Task[];
  abstract isShutdown(): boolean;
  abstract stats(): ExecutorStats;

  /** @internal Takes the failure of a task that was given to `execute`. */
  abstract _onError(error: unknown, task: Task): void;

  /** @internal Throws an error that names the first option that is bad, or that the back end cannot honour. */
  abstract _checkOptions(options: SubmitOptions): void;

  execute(task: Submittable<unknown>, options?: SubmitOptions): void {
    const future = this.submit(task, options);
    future._listen(() => {
      if (future._outcome !== 'failed') return;
      guarded('onError', () => this._onError(future._takeError(), isTask(task) ? task : (task._task as Task)));
    });
  }

  invokeAll<T>(tasks: Iterable<Task<T>>, options: InvokeOptions = {}): Promise<Future<T>[]> {
    return invokeAll(this, tasks, batchLimits('invokeAll', options));
  }

  invokeAny<T>(tasks: Iterable<Task<T>>, options: InvokeOptions = {}): Promise<T> {
    return invokeAny(this, tasks, batchLimits('invokeAny', options));
  }

  map<I, T>(
    items: Iterable<I> | AsyncIterable<I>,
    toTask: (item: I, index: number) => Task<T>,
    options: MapOptions = {},
  ): AsyncIterableIterator<T> {
    return mapTasks(this, items, toTask, options);
  }

  awaitTermination(timeout?: number | WaitOptions): Promise<boolean> {
    const limits = limitsOf('awaitTermination', timeout);
    return this.#terminationWaiters.wait(() => this.#terminated || undefined, limits).then(Boolean);
  }

  isTerminated(): boolean {
    return this.#terminated;
  }

  async close(): Promise<void> {
    this.shutdown();
    await this.awaitTermination();
    await flushSpans();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal Whether `submit` would queue a task now, ahead of nobody who waits in `put`. */
  _hasRoom(): boolean {
    return true;
  }

  /** @internal For a subclass to call once it is shut down, with no work and no threads left. */
  _markTerminated(): void {
    this.#terminated = true;
    this.#terminationWaiters.admit();
  }
}
