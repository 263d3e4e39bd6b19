import { CancellationError } from '../../errors.js';
import { guarded } from '../../support/warn.js';
import type { Task } from '../../tasks/task.js';
import type { Registration } from '../../telemetry/registry.js';
import type { AbstractExecutorService } from '../service/abstract-executor-service.js';
import type { Collector } from './collector.js';
import type { Interrupter } from './interrupter.js';
import { Place } from './job.js';
import type { JobQueue } from './job-queue.js';
import type { PoolConfiguration } from './options.js';
import type { PoolPlugin } from './plugin.js';
import type { Poller } from './poller.js';
import type { Settings } from './settings.js';
import type { Supervisor } from './supervisor.js';
import type { ThreadSet } from './thread-set.js';

interface Parts {
  readonly executor: AbstractExecutorService;
  readonly settings: Settings;
  readonly threads: ThreadSet;
  readonly queue: JobQueue;
  readonly supervisor: Supervisor;
  readonly interrupter: Interrupter;
  readonly collector: Collector;
  readonly poller: Poller;
  readonly registration: Registration;
  readonly plugin: PoolPlugin;
}

/** Moves a pool through running ⇄ paused → shut down → terminated, and acts on all of its jobs at once. */
export class Lifecycle {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get isShutdown(): boolean {
    return this.#parts.queue.isShutdown;
  }

  /** Whether the threads have work in hand or to come. */
  isBusy(): boolean {
    return this.#parts.queue.isBusy || this.#parts.plugin.isBusy?.() === true;
  }

  configure(changes: PoolConfiguration): void {
    const { settings, supervisor, queue, poller } = this.#parts;
    settings.configure(changes);
    supervisor.resize();
    queue.putters.admit();
    poller.kick();
  }

  pause(): void {
    if (!this.isShutdown) this.#parts.queue.dispatcher.pause();
  }

  resume(): void {
    const { queue, supervisor, poller } = this.#parts;
    queue.dispatcher.resume();
    supervisor.grow();
    queue.putters.admit();
    poller.kick();
  }

  shutdown(): void {
    if (this.isShutdown) return;
    this.#parts.queue.isShutdown = true;
    this.#runToEnd();
  }

  /** Cancels every job, and returns the tasks that never started, in the order of their arrival. */
  shutdownNow(): Task[] {
    const { queue, collector, interrupter, settings, plugin } = this.#parts;
    queue.isShutdown = true;
    queue.dispatcher.pause();
    collector.drain();
    const queued = queue.jobs().sort((a, b) => a.sequence - b.sequence);
    const error = new CancellationError(`The task was cancelled by shutdownNow() on "${settings.name}".`);
    const unstarted: Task[] = [];
    for (const job of [...queued, ...queue.held, ...queue.outside]) {
      if (job.future._cancel(true, error) && job.startedAt === 0 && !job.extras?.thread) unstarted.push(job.task);
      if (job.place === Place.Ring) interrupter.interrupt(job);
    }
    plugin.interruptAll?.();
    this.#runToEnd();
    return unstarted;
  }

  /** Fails every job that waits for a thread. */
  failWaiting(error: Error): void {
    const { queue, poller } = this.#parts;
    for (const job of queue.jobs()) if (queue.remove(job)) job.future._settle('failed', error);
    poller.kick();
  }

  /** After shutdown: retires the threads once the work is done, and terminates once they are gone. */
  terminateIfDone(): void {
    const { executor, settings, threads, queue, supervisor, poller, registration } = this.#parts;
    if (!queue.isShutdown || executor.isTerminated()) return;
    if (this.isBusy() || queue.held.size + queue.outside.size > 0) return;
    if (threads.serving.length > 0) supervisor.retireAll();
    if (threads.all.length > 0) return;
    poller.close();
    executor._markTerminated();
    registration.end();
    if (settings.hooks.terminated) guarded('terminated', settings.hooks.terminated);
  }

  /** A paused pool resumes, or it could never terminate. One with no work and no threads terminates at once. */
  #runToEnd(): void {
    this.resume();
    this.terminateIfDone();
  }
}
