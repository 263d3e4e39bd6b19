import { CancellationError } from '../errors.js';
import { guarded } from '../support/warn.js';
import type { Task } from '../tasks/task.js';
import type { Registration } from '../telemetry/registry.js';
import type { AbstractExecutorService } from './abstract-executor-service.js';
import type { JobQueue } from './job-queue.js';
import type { ExecutorSettings } from './settings.js';
import type { Settlement } from './settlement.js';

interface Parts {
  readonly executor: AbstractExecutorService;
  readonly settings: ExecutorSettings;
  readonly queue: JobQueue;
  readonly settlement: Settlement;
  readonly registration: Registration;
}

/** Moves an executor through running ⇄ paused → shut down → terminated, and acts on all of its jobs at once. */
export class Lifecycle {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  pause(): void {
    const { queue } = this.#parts;
    if (!queue.isShutdown) queue.backend.pause(true);
  }

  resume(): void {
    this.#parts.queue.backend.pause(false);
    this.roomChanged();
  }

  roomChanged(): void {
    const { putters, backend } = this.#parts.queue;
    putters.admit();
    backend.wake();
  }

  shutdown(): void {
    const { queue } = this.#parts;
    if (queue.isShutdown) return;
    queue.isShutdown = true;
    this.#runToEnd();
  }

  /** Cancels every job, and returns the tasks that never started, in the order of their arrival. */
  shutdownNow(): Task[] {
    const { queue, settlement, settings } = this.#parts;
    queue.isShutdown = true;
    queue.backend.pause(true);
    queue.backend.collect();
    settlement.settle();
    const jobs = [...queue.jobs(), ...queue.held, ...queue.outside];
    const error = new CancellationError(`The task was cancelled by shutdownNow() on "${settings.name}".`);
    const unstarted: Task[] = [];
    // The running ones last, so that a worker that is freed by an interrupt finds nothing of these to start.
    for (const job of new Set([...jobs.filter((job) => job.phase() !== 'running'), ...jobs])) {
      const isCancelled = job.future._cancel(true, error);
      if (isCancelled && job.startedAt === 0 && !job.isPinned && !job.failedAttempts?.length) unstarted.push(job.task);
      settlement.interrupt(job);
    }
    this.#runToEnd();
    return unstarted;
  }

  failWaiting(error: Error): void {
    const { queue } = this.#parts;
    const offered = queue.backend.jobs();
    for (const job of [...queue.keyed, ...offered]) if (queue.remove(job)) job.future._settle('failed', error);
    queue.backend.wake();
  }

  /** After shutdown: closes the back end once the work is done, and terminates once that has closed. */
  terminateIfDone(): void {
    const { executor, settings, queue, registration } = this.#parts;
    if (!queue.isShutdown || executor.isTerminated()) return;
    if (queue.isBusy || queue.held.size + queue.outside.size > 0 || !queue.backend.close()) return;
    executor._markTerminated();
    registration.end();
    if (settings.hooks.terminated) guarded('terminated', settings.hooks.terminated);
  }

  /** A paused pool resumes, or it could never terminate. One with no work and no workers terminates at once. */
  #runToEnd(): void {
    this.resume();
    this.terminateIfDone();
  }
}
