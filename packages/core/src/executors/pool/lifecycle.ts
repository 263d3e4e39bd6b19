import { CancellationError } from '../../errors.js';
import { guarded } from '../../support/warn.js';
import type { Task } from '../../tasks/task.js';
import type { Engine } from './engine.js';
import { Place } from './job.js';

/** Moves a pool through running ⇄ paused → shut down → terminated, and acts on all of its jobs at once. */
export class Lifecycle {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  pause(): void {
    if (!this.#engine.isShutdown) this.#engine.dispatcher.pause();
  }

  resume(): void {
    const { dispatcher, supervisor, admission, pump } = this.#engine;
    dispatcher.resume();
    supervisor.grow();
    admission.putters.admit();
    pump.kick();
  }

  /** A paused pool resumes, or it could never terminate. */
  shutdown(): void {
    if (this.#engine.isShutdown) return;
    this.#engine.isShutdown = true;
    this.resume();
  }

  /** Cancels every job, and returns the tasks that never started, in the order of their arrival. */
  shutdownNow(): Task[] {
    const { dispatcher, collector, interrupter, lanes, held, outside, settings } = this.#engine;
    this.#engine.isShutdown = true;
    dispatcher.pause();
    collector.drain();
    const queued = [...dispatcher.ringJobs(), ...dispatcher.backlog, ...lanes].sort((a, b) => a.sequence - b.sequence);
    const error = new CancellationError(`The task was cancelled by shutdownNow() on "${settings.name}".`);
    const unstarted: Task[] = [];
    for (const job of [...queued, ...held, ...outside]) {
      if (job.future._cancel(true, error) && job.startedAt === 0) unstarted.push(job.task);
      if (job.place === Place.Ring) interrupter.interrupt(job);
    }
    this.resume();
    return unstarted;
  }

  /** Fails every job that waits for a thread. */
  failWaiting(error: Error): void {
    const { lanes, dispatcher, pump } = this.#engine;
    for (const job of [...lanes, ...dispatcher.backlog, ...dispatcher.ringJobs()]) {
      if (this.#engine.unqueue(job)) job.future._settle('failed', error);
    }
    pump.kick();
  }

  /** After shutdown: retires the threads once the work is done, and terminates once they are gone. */
  terminateIfDone(): void {
    const { executor, supervisor, held, outside, pump, registration, settings } = this.#engine;
    if (executor.isTerminated() || this.#engine.isBusy() || held.size + outside.size > 0) return;
    if (supervisor.serving > 0) supervisor.retireAll();
    if (supervisor.threads.length > 0) return;
    pump.close();
    registration.end();
    executor._markTerminated();
    if (settings.hooks.terminated) guarded('terminated', settings.hooks.terminated);
  }
}
