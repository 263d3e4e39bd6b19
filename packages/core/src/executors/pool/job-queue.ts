import { WaitingRoom } from '../waiting-room.js';
import type { Dispatcher } from './dispatcher.js';
import { type Job, Place } from './job.js';
import { KeyQueues } from './key-queues.js';
import { saveArgs } from './saved-args.js';
import type { Settings } from './settings.js';

/** Knows where each job of a pool is, and how much room is left. It runs none of the application's code. */
export class JobQueue {
  readonly dispatcher: Dispatcher;
  readonly keyed = new KeyQueues();
  /** Scheduled jobs that are not due. */
  readonly held = new Set<Job>();
  /** Jobs that the rejection policy runs outside the pool. */
  readonly outside = new Set<Job>();
  /** The callers of `put`. */
  readonly putters = new WaitingRoom();
  isShutdown = false;
  /** How many jobs have been queued. */
  sequence = 0;
  readonly #settings: Settings;

  constructor(settings: Settings, dispatcher: Dispatcher) {
    this.#settings = settings;
    this.dispatcher = dispatcher;
  }

  /** Whether a job is running, or waits for a thread or for room. */
  get isBusy(): boolean {
    return this.dispatcher.size > 0 || this.putters.size > 0;
  }

  /** Tasks that have no thread and could not be given one. Unlike the `queued` figure, it does not race with threads. */
  get waiting(): number {
    return this.keyed.size + Math.max(0, this.dispatcher.size - this.dispatcher.concurrency);
  }

  hasRoom(key?: unknown): boolean {
    const { queueCapacity } = this.#settings;
    if (queueCapacity === Infinity) return true;
    const { size, concurrency } = this.dispatcher;
    const getsThread = size < concurrency && !(key !== undefined && this.keyed.isTaken(key));
    return getsThread || this.waiting < queueCapacity;
  }

  /** Queues a job whose encoded arguments are at the start of `source`, or else saved. */
  add(job: Job, source: Int32Array | undefined): void {
    job.sequence = ++this.sequence;
    if (job.key !== undefined && !this.keyed.enter(job)) {
      if (source) saveArgs(job, source, 0);
      job.place = Place.KeyQueue;
    } else if (source) {
      this.dispatcher.offer(job, source);
    } else {
      this.dispatcher.add(job);
    }
  }

  /** Takes a job that no thread has claimed out of the pool, and returns whether it could. The future is left as it is. */
  remove(job: Job): boolean {
    const { place } = job;
    if (place === Place.Held) this.held.delete(job);
    else if (place === Place.KeyQueue) this.keyed.remove(job);
    else if (place === Place.Outside) this.outside.delete(job);
    else if (place === Place.Nowhere || !this.dispatcher.withdraw(job)) return false;
    this.#leave(job, place === Place.Backlog || place === Place.Ring);
    return true;
  }

  /** Takes out a job that its thread has let go of. */
  finish(job: Job): void {
    this.dispatcher.vacate(job);
    this.#leave(job, true);
  }

  /** The jobs that are running or queued, in no particular order. */
  jobs(): Job[] {
    return [...this.keyed, ...this.dispatcher.backlog, ...this.dispatcher.ringJobs()];
  }

  /** Lets go of what the job holds. If it was the first of its key, the next one goes on. */
  #leave(job: Job, wasFirstOfKey: boolean): void {
    job.place = Place.Nowhere;
    job.savedArgs = undefined;
    if (job.extras === undefined) return;
    job.extras.alarm?.cancel();
    if (job.extras.onLeft) queueMicrotask(job.extras.onLeft);
    const next = wasFirstOfKey && job.key !== undefined ? this.keyed.advance(job) : undefined;
    if (next) this.dispatcher.add(next);
  }
}
