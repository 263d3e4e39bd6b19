import { Heap } from '../../support/heap.js';
import { discard } from '../../transport/codec/attachments.js';
import { WaitingRoom } from '../service/waiting-room.js';
import { precedes } from './backlog.js';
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
  /** The deepest that the queue has been since {@link takePeak}. It is out of reach until someone asks. */
  #peak = Infinity;

  constructor(settings: Settings, dispatcher: Dispatcher) {
    this.#settings = settings;
    this.dispatcher = dispatcher;
  }

  /** Whether a job is running, or waits for a thread or for room. */
  get isBusy(): boolean {
    return this.dispatcher.size + this.dispatcher.assigned.size > 0 || this.putters.size > 0;
  }

  /** Tasks that have no thread and could not be given one. Unlike the `queued` figure, it does not race with threads. */
  get waiting(): number {
    return this.#waitingOf(this.dispatcher.size);
  }

  /** Whether there is room for a job with this key, after `reserved` places have gone to others. */
  hasRoom(key?: unknown, reserved = 0): boolean {
    const { queueCapacity } = this.#settings;
    if (queueCapacity === Infinity) return true;
    const { concurrency } = this.dispatcher;
    const size = this.dispatcher.size + reserved;
    const getsThread = size < concurrency && !(key !== undefined && this.keyed.isTaken(key));
    return getsThread || this.#waitingOf(size) < queueCapacity;
  }

  /** Queues a job whose encoded arguments are at the start of `source`, or else saved. */
  add(job: Job, source: Int32Array | undefined): void {
    job.sequence = ++this.sequence;
    // Threads write the head of the ring, so it is read only when there may be a new peak.
    if (this.keyed.size + this.dispatcher.mostDepth >= this.#peak) this.#peak = Math.max(this.#peak, this.#depth() + 1);
    if (job.extras?.thread) {
      if (source) saveArgs(job, source, 0);
      this.dispatcher.assign(job);
    } else if (job.key !== undefined && !this.keyed.enter(job)) {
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
    if (job.bytesOut === 0 && job.startedAt > 0) job.owner.cutShort(job);
    this.dispatcher.vacate(job);
    this.#leave(job, true);
  }

  /** The most jobs that no thread had taken, since the last call. */
  takePeak(): number {
    const peak = this.#peak;
    this.#peak = this.#depth();
    return peak === Infinity ? this.#peak : peak;
  }

  /** The jobs that are running or queued, in no particular order. */
  jobs(): Job[] {
    const { backlog, assigned } = this.dispatcher;
    return [...this.keyed, ...backlog, ...new Set([...this.dispatcher.ringJobs(), ...assigned])];
  }

  /** The queued jobs, in the order in which one thread would start them. */
  inStartOrder(): Job[] {
    const { dispatcher, keyed } = this;
    const order: Job[] = [];
    const ready = new Heap<{ job: Job; heapIndex: number }>((a, b) => precedes(a.job, b.job));
    const add = (job: Job | undefined): void => job && ready.add({ job, heapIndex: -1 });
    for (const job of [...dispatcher.ringJobs(), ...dispatcher.backlog]) {
      if (!job.extras?.thread) add(job.future.isDone() || dispatcher.hasStarted(job) ? keyed.after(job) : job);
    }
    for (let first = ready.peek(); first; first = ready.peek()) {
      ready.remove(first);
      order.push(first.job);
      add(keyed.after(first.job));
    }
    return order;
  }

  #depth(): number {
    return this.keyed.size + this.dispatcher.readDepth();
  }

  #waitingOf(size: number): number {
    return this.keyed.size + Math.max(0, size - this.dispatcher.concurrency);
  }

  /** Lets go of what the job holds. If it was the first of its key, the next one goes on. */
  #leave(job: Job, wasFirstOfKey: boolean): void {
    job.place = Place.Nowhere;
    job.savedArgs = undefined;
    if (job.extras === undefined) return;
    job.extras.alarm?.cancel();
    discard(job.extras.attachments);
    job.extras.attachments = job.extras.shared = job.extras.result = undefined;
    if (job.extras.onLeft) queueMicrotask(job.extras.onLeft);
    const next = wasFirstOfKey && job.key !== undefined ? this.keyed.advance(job) : undefined;
    if (next) this.dispatcher.add(next);
  }
}
