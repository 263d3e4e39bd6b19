import type { EventEmitter } from 'node:events';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import { ThreadPoolExecutor, type ThreadPoolOptions, WorkerLostError } from '@forkline/core';
import { probeOf } from '@forkline/core/observe';
import {
  MOST_TASKS_PER_THREAD,
  MOST_THREADS,
  type PoolThread,
  type RingJob,
  ThreadBackend,
} from '@forkline/core/pools';
import { now } from '@forkline/core/support';
import { errors } from './errors.js';
import { Durations, type HistogramSummary } from './histogram.js';
import { type FilledOptions, ownOf } from './options.js';
import { RunFuture } from './run-future.js';
import { setupTask } from './thread-tasks.js';

/** Long enough for a retiring thread to export its spans. */
const RETIRING_MS = 5_000;

/**
 * With an `idleTimeout` of 0, a steady load would end and start threads without pause. So once a thread is needed this
 * soon after one has retired, idle threads stay this long.
 */
const LINGER_MS = 1_000;

/** A thread, as the events `workerCreate` and `workerDestroy` show it. */
export interface PiscinaWorker {
  readonly id: number;
  readonly currentUsage: number;
  readonly isRunningAbortableTask: boolean;
  readonly histogram: HistogramSummary | null;
  readonly terminating: boolean;
  readonly destroyed: boolean;
}

interface Member {
  readonly worker: Worker;
  readonly runTimes: Durations | undefined;
  exitCode: number | undefined;
}

/** Has its group make the threads, and tells it of each that ends. */
class GroupBackend extends ThreadBackend {
  group!: {
    createWorker(entry: string | URL, options: WorkerOptions): Worker;
    ended(thread: PoolThread, loss: WorkerLostError): void;
  };

  override createWorker(entry: string | URL, options: WorkerOptions): Worker {
    return this.group.createWorker(entry, options);
  }

  protected override failJobsOf(thread: PoolThread, loss: WorkerLostError): RingJob[] {
    this.group.ended(thread, loss);
    return super.failJobsOf(thread, loss);
  }
}

class GroupExecutor extends ThreadPoolExecutor {
  /** @internal */
  static override readonly _Backend = GroupBackend;
}

/** Piscina takes fractions and `Infinity` where Forkline takes whole numbers. */
export function sizeOf(options: FilledOptions): { coreThreads: number; maxThreads: number; tasksPerThread: number } {
  return {
    coreThreads: Math.min(Math.ceil(options.minThreads), MOST_THREADS),
    maxThreads: Math.min(Math.ceil(options.maxThreads), MOST_THREADS),
    tasksPerThread: Math.min(Math.ceil(options.concurrentTasksPerWorker), MOST_TASKS_PER_THREAD),
  };
}

/** A Forkline executor, with what Piscina shows of threads: their `Worker` objects, their events and their errors. */
export class ThreadGroup {
  readonly executor: ThreadPoolExecutor;
  readonly #options: FilledOptions;
  readonly #events: EventEmitter;
  /** By thread id. */
  readonly #members = new Map<number, Member>();
  readonly #exitErrors = new WeakMap<WorkerLostError, Error>();
  readonly #host: ThreadBackend;
  #creationError: unknown;
  #retiredAt = -Infinity;

  /** Starts the core threads. Throws what `new Worker` throws for the options. */
  constructor(options: FilledOptions, events: EventEmitter, executorOptions: ThreadPoolOptions) {
    this.#options = options;
    this.#events = events;
    const settings: ThreadPoolOptions = {
      ...executorOptions,
      growth: 'eager',
      keepAliveMs: options.idleTimeout,
      interruptGraceMs: 0,
      recycleAfterTasks: options.recycleAfterTasks,
      recycleHeapMb: options.recycleHeapMb,
      spinMs: options.atomics === 'disabled' ? 0 : undefined,
      // The flags decide how a thread is started. `new Worker` refuses any other value, as it does for Piscina.
      worker: ownOf({ execArgv: Array.isArray(options.execArgv) ? options.execArgv : undefined }),
      setup: setupTask(options),
      teardownTimeoutMs: RETIRING_MS,
    };
    this.executor = new GroupExecutor(ownOf(settings));
    const host = this.executor._engine.backend as GroupBackend;
    host.settings.resizable = false;
    host.settings.reportsIdleDeaths = false;
    host.group = {
      createWorker: (entry, given) => this.#createWorker(entry, given),
      ended: (thread, loss) => this.#ended(thread, loss),
    };
    this.#host = host;
    this.executor.prestart();
    if (this.#creationError === undefined) return;
    this.executor.shutdownNow();
    throw this.#creationError;
  }

  /** The threads that take tasks. */
  get workers(): Worker[] {
    return this.#host.workers.serving.map(({ threadId }) => (this.#members.get(threadId) as Member).worker);
  }

  get busyThreads(): number {
    return this.#host.workers.serving.filter((thread) => thread.memory.isBusy).length;
  }

  recordRunTime(threadId: number, ms: number): void {
    this.#members.get(threadId)?.runTimes?.record(ms);
  }

  /** A task whose thread died fails with what ended the thread. */
  translate(error: unknown): unknown {
    if (!(error instanceof WorkerLostError)) return error;
    return this.#exitErrors.get(error) ?? error.cause ?? error;
  }

  /** Cancels every task and stops the threads, also those that a worker file keeps from getting ready. */
  async end(): Promise<void> {
    this.executor.shutdownNow();
    const { workers, supervisor } = this.#host;
    for (const thread of workers.all) if (!thread.isReady) supervisor.kill(thread, errors.terminated());
    await this.executor.close();
  }

  #createWorker(entry: string | URL, { name, eval: isScript }: WorkerOptions): Worker {
    const { argv, env, execArgv, resourceLimits, workerData, trackUnmanagedFds } = this.#options;
    const options = ownOf<WorkerOptions>({ name, argv, env, execArgv, resourceLimits, workerData, trackUnmanagedFds });
    let worker: Worker;
    try {
      worker = new Worker(entry, { ...options, eval: isScript });
    } catch (error) {
      this.#creationError = error;
      throw error;
    }
    if (this.#options.idleTimeout === 0 && now() - this.#retiredAt < LINGER_MS)
      this.#host.settings.keepAliveMs = LINGER_MS;
    const { threadId } = worker;
    const runTimes = this.#options.workerHistogram ? new Durations() : undefined;
    const member: Member = { worker, runTimes, exitCode: undefined };
    const view = this.#viewOf(threadId, member);
    this.#members.set(threadId, member);
    worker.on('message', (message) => this.#events.emit('message', message));
    worker.once('exit', (exitCode) => {
      member.exitCode = exitCode;
      this.#emitSoon('workerDestroy', view);
      process.nextTick(() => this.#members.delete(threadId));
    });
    this.#emitSoon('workerCreate', view);
    return worker;
  }

  #ended(thread: PoolThread, loss: WorkerLostError): void {
    const { threadId, failure, memory, wasRetired } = thread;
    if (wasRetired) this.#retiredAt = now();
    if (!failure) this.#exitErrors.set(loss, errors.exited(this.#members.get(threadId)?.exitCode ?? 0));
    else if (!failure.isKill && !memory.isBusy) this.#emitSoon('error', failure.cause);
  }

  /** A listener must not run, or throw, in the middle of the executor's own work. */
  #emitSoon(event: string, value: unknown): void {
    process.nextTick(() => this.#events.emit(event, value));
  }

  #viewOf(id: number, member: Member): PiscinaWorker {
    const facts = () =>
      probeOf(this.executor)
        .threads()
        .find(({ threadId }) => threadId === id);
    return {
      id,
      get currentUsage() {
        return facts()?.running.length ?? 0;
      },
      get isRunningAbortableTask() {
        return (
          facts()?.running.some(({ task }) => task.future instanceof RunFuture && task.future.call.isAbortable) ?? false
        );
      },
      get histogram() {
        return member.runTimes?.summary() ?? null;
      },
      get terminating() {
        return facts()?.state === 'terminating' || facts()?.state === 'retiring';
      },
      get destroyed() {
        return member.exitCode !== undefined;
      },
    };
  }
}
