import type { Worker } from 'node:worker_threads';
import type { Registration } from '@forkline/core/observe';
import { now, performanceClock } from '@forkline/core/support';
import type { Outcome } from '@forkline/facts';
import { ForeignTask, type TaskInfo } from './foreign-task.js';
import type { ForeignThread } from './foreign-thread.js';
import type { PoolReading } from './libraries.js';

/** With no queue, a task may still wait for a thread that is starting. It was rejected if it has not run by then. */
const THREAD_START_MS = 5_000;
const CANCELLATION = /^(?:Terminating worker thread|The task has been (?:aborted|cancelled))$/;

export interface LedgerHost {
  readonly registration: Registration;
  read(): PoolReading;
  threadOf(worker: Worker | undefined): ForeignThread | undefined;
}

/**
 * Follows the tasks of one Piscina or Tinypool pool. These tell when a task is made, sent and done. They do not tell of
 * one that they reject or drop from the queue, and its promise is left alone, as a handler would hide its rejection.
 */
export class TaskLedger {
  readonly running = new Map<TaskInfo, ForeignTask>();
  readonly #queued = new Map<TaskInfo, ForeignTask>();
  readonly #host: LedgerHost;
  readonly #maxQueue: number;
  /** Those that met a full queue, and count for nothing until it is clear what became of them. */
  readonly #doubtful = new Map<TaskInfo, ForeignTask>();
  readonly #abortable = new Set<ForeignTask>();
  #busyThreads = 0;
  /** It joins the queue only if it is not sent at once, as V8 rebuilds a map each time that it empties. */
  #justMade: ForeignTask | undefined;
  /** The pool notes a task's thread, or puts it in the queue, just after it has told of the task. */
  #justSent: ForeignTask | undefined;
  #justDoubted: { task: ForeignTask; queuedBefore: number } | undefined;
  #peaks = { queued: 0, activeThreads: 0 };

  constructor(host: LedgerHost) {
    this.#host = host;
    this.#maxQueue = host.read().maxQueue ?? Infinity;
  }

  get queued(): ReadonlyMap<TaskInfo, ForeignTask> {
    this.#catchUp();
    return this.#queued;
  }

  made(info: TaskInfo): void {
    this.#catchUp();
    const task = new ForeignTask(info);
    const queuedBefore = this.#maxQueue === Infinity ? 0 : (this.#host.read().queued ?? 0);
    if (queuedBefore < this.#maxQueue || task.wasAborted) {
      this.#admit(task);
      if (task.wasAborted) this.#settle(task, 'cancelled', undefined);
      else this.#justMade = task;
      return;
    }
    this.#doubtful.set(info, task);
    this.#justDoubted = { task, queuedBefore };
    queueMicrotask(() => this.#catchUp());
  }

  sent(info: TaskInfo): void {
    const known = this.#justMade?.info === info ? this.#justMade : this.#queued.get(info);
    if (known === this.#justMade) this.#justMade = undefined;
    else this.#queued.delete(info);
    this.#catchUp();
    // It may have been in the queue since before the monitor.
    const task = known ?? this.#doubtful.get(info) ?? new ForeignTask(info, performanceClock().now() - info.created);
    if (!known) this.#admit(task);
    task.state = 'running';
    task.startedAt = now();
    this.running.set(info, task);
    this.#justSent = task;
  }

  /** Counts the tasks that have left the queue without a word. Call it before reading. */
  sweep(isIdle: () => boolean): void {
    this.#catchUp();
    const isEmpty = this.#queued.size > 0 && this.#host.read().queued === 0 && isIdle();
    for (const task of isEmpty ? this.#queued.values() : this.#abortable) {
      if (task.state === 'queued' && (isEmpty || task.wasAborted)) this.#settle(task, 'cancelled', undefined);
    }
    for (const [info, { submittedAt }] of this.#doubtful) {
      if (now() - submittedAt > THREAD_START_MS) this.#reject(info);
    }
  }

  takePeaks(): { queued: number; activeThreads: number } {
    this.#catchUp();
    const peaks = this.#peaks;
    this.#peaks = { queued: this.#queued.size, activeThreads: this.#busyThreads };
    return peaks;
  }

  #admit(task: ForeignTask): void {
    const { info } = task;
    const { callback } = info;
    if (this.#doubtful.size > 0) this.#doubtful.delete(info);
    if (info.abortSignal) this.#abortable.add(task);
    this.#host.registration.probe.meters.submitted++;
    info.callback = (error, result) => {
      this.#catchUp();
      const isCancelled = error !== null && (task.wasAborted || CANCELLATION.test((error as Error)?.message));
      this.#settle(task, error === null ? 'succeeded' : isCancelled ? 'cancelled' : 'failed', error ?? undefined);
      return callback(error, result);
    };
  }

  #reject(info: TaskInfo): void {
    if (this.#doubtful.delete(info)) this.#host.registration.probe.meters.rejected++;
  }

  #catchUp(): void {
    const sent = this.#justSent;
    const doubted = this.#justDoubted;
    if (this.#justMade) this.#queued.set(this.#justMade.info, this.#justMade);
    this.#justMade = this.#justSent = this.#justDoubted = undefined;
    const worker = sent?.info.workerInfo?.worker;
    const thread = worker && this.#host.threadOf(worker.thread ?? worker);
    if (sent && thread) {
      sent.thread = thread;
      if (thread.running.size === 0) this.#busyThreads++;
      thread.begin(sent);
      this.#peaks.activeThreads = Math.max(this.#peaks.activeThreads, this.#busyThreads);
    }
    if (doubted && !doubted.task.info.workerInfo && !this.#isBeingSent(doubted.task)) {
      if ((this.#host.read().queued ?? 0) > doubted.queuedBefore) {
        this.#admit(doubted.task);
        this.#queued.set(doubted.task.info, doubted.task);
      } else if (this.#maxQueue > 0) {
        this.#reject(doubted.task.info);
      }
    }
    this.#peaks.queued = Math.max(this.#peaks.queued, this.#queued.size);
  }

  #isBeingSent({ info }: ForeignTask): boolean {
    return Reflect.get(info, 'started') > 0;
  }

  #settle(task: ForeignTask, outcome: Outcome, error: unknown): void {
    if (task.isDone()) return;
    const { info, thread } = task;
    task.endedAt = now();
    task.state = outcome;
    if (!this.running.delete(info)) this.#queued.delete(info);
    if (info.abortSignal) this.#abortable.delete(task);
    thread?.end(task);
    if (thread?.running.size === 0) this.#busyThreads--;
    this.#host.registration.taskSettled(task, outcome, error);
  }
}
