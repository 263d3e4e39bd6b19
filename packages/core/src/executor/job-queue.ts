import type { SubmitOptions } from '../futures/executor-service.js';
import { Heap } from '../support/heap.js';
import { Affinities, type Affinity } from './affinities.js';
import type { Backend } from './backend.js';
import { type Job, PLAIN, Place } from './job.js';
import { KeyQueues } from './key-queues.js';
import type { ExecutorSettings } from './settings.js';
import { WaitingRoom } from './waiting-room.js';

/** The queue's order: higher priority first, then first come. */
export function precedes(a: Job, b: Job): boolean {
  return a.priority === b.priority ? a.sequence < b.sequence : a.priority > b.priority;
}

/** Knows where each job of an executor is, and how much room is left. It runs none of the application's code. */
export class JobQueue {
  readonly backend: Backend;
  readonly keyed = new KeyQueues();
  readonly affinities: Affinities;
  /** Jobs that are not due: scheduled ones, and those between two attempts. */
  readonly held = new Set<Job>();
  /** Jobs that the rejection policy runs outside the back end. */
  readonly outside = new Set<Job>();
  /** The callers of `put`. */
  readonly putters = new WaitingRoom();
  isShutdown = false;
  /** How many jobs have been queued. */
  sequence = 0;
  readonly #settings: ExecutorSettings;
  /** The deepest that the queue has been since {@link takePeak}. It is out of reach until someone asks. */
  #peak = Infinity;

  constructor(settings: ExecutorSettings, backend: Backend) {
    this.#settings = settings;
    this.backend = backend;
    this.affinities = new Affinities(settings);
  }

  /** Whether a job is running, or waits for a worker or for room. */
  get isBusy(): boolean {
    return this.backend.isBusy || this.putters.size > 0;
  }

  /** Tasks that have no worker and could not be given one. Unlike the `queued` figure, it does not race with workers. */
  get waiting(): number {
    return this.#waitingOf(this.backend.size);
  }

  /** Whether there is room for a job with these options, after `reserved` places have gone to others. */
  hasRoom(options?: SubmitOptions, reserved = 0): boolean {
    const { queueCapacity } = this.#settings;
    if (queueCapacity === Infinity) return true;
    const size = this.backend.size + reserved;
    const getsWorker =
      size - this.affinities.surplus < this.backend.concurrency &&
      !(options?.key !== undefined && this.keyed.isTaken(options.key)) &&
      !(options?.affinity !== undefined && this.affinities.isFull(options.affinity));
    return getsWorker || this.#waitingOf(size) < queueCapacity;
  }

  /** Keeps a job whose arguments are captured out of the queue, until it is added. */
  hold(job: Job): void {
    job.keep(true);
    job.place = Place.Held;
    this.held.add(job);
  }

  /** Queues a job whose arguments are captured. */
  add(job: Job): void {
    const { place } = job;
    const { key, affinity, worker } = job.terms;
    if (place !== Place.Nowhere) this.held.delete(job);
    job.sequence = ++this.sequence;
    if (this.#peak < Infinity && worker === undefined) this.#peak = Math.max(this.#peak, this.#depth(this.#peak) + 1);
    if (key === undefined && affinity === undefined) {
      job.place = Place.Offered;
      this.backend.offer(job);
    } else if (key === undefined || place === Place.Backoff || this.keyed.enter(job)) {
      this.#offer(job);
    } else {
      job.keep(false);
      job.place = Place.KeyQueue;
    }
  }

  /** Takes a job that no worker has taken out of the executor, and returns whether it could. The future is left as it is. */
  remove(job: Job): boolean {
    const { place } = job;
    if (place === Place.Held || place === Place.Backoff) this.held.delete(job);
    else if (place === Place.KeyQueue) this.keyed.remove(job);
    else if (place === Place.Outside) this.outside.delete(job);
    else if (place === Place.Nowhere || !this.backend.withdraw(job)) return false;
    this.#leave(job, place === Place.Offered || place === Place.Backoff);
    return true;
  }

  /** Takes out a job that its worker has let go of. */
  finish(job: Job): void {
    if (job.terms === PLAIN) {
      job.place = Place.Nowhere;
      job.release();
    } else {
      this.#leave(job, true);
    }
  }

  /** As {@link finish}, but the job may be tried again, and so keeps its turn among those of its key. */
  setAside(job: Job): void {
    this.outside.delete(job);
    this.#release(job);
    job.place = Place.Backoff;
    this.held.add(job);
  }

  /** After a resize, sends jobs to the seats that their keys now lead to. One that has started only counts there. */
  reseat(): void {
    const jobs = this.affinities.misplaced();
    // Newest first, so that a worker which takes one meanwhile takes the oldest.
    const withdrawn = new Set(jobs.toReversed().filter((job) => this.backend.withdraw(job)));
    for (const job of jobs) {
      const affinity = job.terms.affinity as Affinity;
      this.affinities.leave(job, affinity);
      this.affinities.enter(job, affinity);
      if (withdrawn.has(job)) this.backend.offer(job);
    }
  }

  /** The job at the front of those that {@link waiting} counts. */
  firstWaiting(): Job | undefined {
    // The back end goes by its number of workers, and not by which of them are free.
    if (this.affinities.surplus > 0) return this.inStartOrder()[0];
    return this.backend.firstWaiting() ?? this.keyed[Symbol.iterator]().next().value;
  }

  /** The most jobs that no worker had taken, since the last call. */
  takePeak(): number {
    const peak = this.#peak;
    this.#peak = this.#depth(0);
    return peak === Infinity ? this.#peak : peak;
  }

  /** The jobs that are running or queued, in the order of their arrival. */
  jobs(): Job[] {
    return [...this.keyed, ...this.backend.jobs()].sort((a, b) => a.sequence - b.sequence);
  }

  /** The queued jobs, in the order in which one worker would start them. */
  inStartOrder(): Job[] {
    const { backend, keyed } = this;
    const order: Job[] = [];
    const ready = new Heap<{ job: Job; heapIndex: number }>((a, b) => precedes(a.job, b.job));
    const add = (job: Job | undefined): void => job && ready.add({ job, heapIndex: -1 });
    for (const job of backend.jobs()) {
      if (!job.isPinned) add(job.future.isDone() || job.stage() !== 'queued' ? keyed.after(job) : job);
    }
    for (const job of this.held) if (job.place === Place.Backoff) add(keyed.after(job));
    for (let first = ready.peek(); first; first = ready.peek()) {
      ready.remove(first);
      order.push(first.job);
      add(keyed.after(first.job));
    }
    return order;
  }

  #depth(least: number): number {
    return this.keyed.size + this.backend.depth(least - this.keyed.size);
  }

  #waitingOf(size: number): number {
    return this.keyed.size + Math.max(this.affinities.surplus, size - this.backend.concurrency);
  }

  #offer(job: Job): void {
    const { affinity } = job.terms;
    job.place = Place.Offered;
    if (affinity !== undefined) this.affinities.enter(job, affinity);
    this.backend.offer(job);
  }

  #release(job: Job): void {
    const { affinity } = job.terms;
    if (affinity !== undefined) this.affinities.leave(job, affinity);
    job.release();
  }

  /** Lets go of what the job holds. If it was the first of its key, the next one goes on. */
  #leave(job: Job, wasFirstOfKey: boolean): void {
    job.place = Place.Nowhere;
    this.#release(job);
    const next = wasFirstOfKey && job.key !== undefined ? this.keyed.advance(job) : undefined;
    if (next === undefined) return;
    this.#offer(next);
    // It may need another worker than the one that has just become free.
    if (job.seat !== next.seat) this.backend.demand();
  }
}
