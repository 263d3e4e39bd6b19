import { Arena } from '../../transport/arena.js';
import { copyWords } from '../../transport/codec/format.js';
import { ARENA_BYTES, Flag, LEAST_TIMED_BYTES, Slot } from '../../transport/slot-layout.js';
import { Assignments } from '../workers/assignments.js';
import { Backlog } from '../workers/backlog.js';
import { saveArgs } from '../workers/saved-args.js';
import type { PoolSettings } from '../workers/settings.js';
import type { Catalog } from './catalog.js';
import type { PoolMemory } from './pool-memory.js';
import type { PoolThread } from './pool-thread.js';
import type { Ring, RingJob } from './ring-job.js';
import { SeatedJobs } from './seated-jobs.js';
import { Tickets } from './tickets.js';

/** While priorities differ, only this many tasks wait in the ring, so overtaking them stays cheap. */
const PRIORITY_WINDOW = 32;
/**
 * A woken thread can take the submitter's core, finish a tiny task and be asleep again before the next is queued. This
 * many wake-ups in one burst of submissions are taken as a sign of that. A doze then gives a new pool a sixth more.
 */
const WAKES_IN_A_FLOOD = 3;
const LARGEST_IN_ARENA = ARENA_BYTES / 8;

interface Parts {
  readonly memory: PoolMemory;
  readonly settings: PoolSettings;
  readonly ring: Ring;
  readonly catalog: Catalog;
}

/**
 * Moves jobs from the backlog into the shared ring. The unclaimed jobs of the ring are always in the queue's order and
 * ahead of the backlog, but for what a full seat has there: a job that outranks some has those recalled first. A job for
 * one thread is no part of the queue. It takes a slot ahead of all others, even in a pause.
 */
export class Dispatcher {
  readonly backlog = new Backlog<RingJob>();
  readonly assigned = new Assignments<RingJob>();
  /** The job in each slot. */
  readonly jobs: (RingJob | undefined)[];
  inRing = 0;
  #paused = false;
  readonly #memory: PoolMemory;
  readonly #settings: PoolSettings;
  readonly #ring: Ring;
  readonly #catalog: Catalog;
  readonly #arena: Arena;
  readonly #seated: SeatedJobs;
  readonly #tickets: Tickets;
  /** No unclaimed job in the ring has a lower priority. */
  #floor = 0;
  #isNarrow = false;
  #showsBacklog = false;
  #wakes = 0;

  constructor({ memory, settings, ring, catalog }: Parts) {
    this.#memory = memory;
    this.#settings = settings;
    this.#ring = ring;
    this.#catalog = catalog;
    this.#arena = new Arena(memory.slots.arenaAt, ARENA_BYTES);
    this.#seated = new SeatedJobs(ring, memory.slots, settings);
    this.#tickets = new Tickets(ring);
    this.jobs = ring.occupants;
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** How many bytes of arguments could go straight into shared memory. */
  get room(): number {
    return this.#paused || this.backlog.size > 0 ? 0 : Math.min(this.#arena.freeBytes, LARGEST_IN_ARENA);
  }

  /** Jobs of the queue that are running or that only lack a thread. */
  get size(): number {
    return this.#queuedInRing + this.backlog.size;
  }

  get #queuedInRing(): number {
    return this.inRing - this.assigned.inRing;
  }

  get #forAnyThread(): number {
    return this.#queuedInRing - this.#seated.size;
  }

  /** How many jobs can have a thread at once. */
  get concurrency(): number {
    return this.#paused ? this.#queuedInRing : this.#settings.maxThreads * this.#settings.tasksPerThread;
  }

  /** About how many tickets no thread has reached. */
  get unclaimed(): number {
    return (this.#tickets.tail - this.#memory.slots.head()) | 0;
  }

  /** No more jobs of the queue than this are unclaimed. It reads no shared memory. */
  get mostDepth(): number {
    return this.backlog.size + Math.min(this.#tickets.mostUnclaimed, this.#forAnyThread) + this.#seated.size;
  }

  /** How many jobs of the queue are unclaimed. */
  readDepth(): number {
    this.#tickets.learnHead(this.#memory.slots.head());
    const seated = this.#seated;
    return seated.size === 0 ? this.mostDepth : this.mostDepth - seated.size + seated.unclaimed().length;
  }

  /** Queues a job, straight from its encoder into the ring if it can. */
  offer(job: RingJob): void {
    const encoder = job.seal();
    if (encoder === undefined) {
      this.#add(job);
      return;
    }
    const source = encoder.region.words;
    const { priority, worker, affinity } = job.terms;
    const isFirst =
      this.backlog.size === 0 && priority <= this.#floor && worker === undefined && affinity === undefined;
    const isPublished = isFirst && this.#publish(job, source, 0);
    if (!isPublished) saveArgs(job, source, 0);
    encoder.release();
    if (isPublished) this.#wake(1);
    else this.#add(job);
  }

  refill(): void {
    if (this.backlog.size + this.assigned.waiting === 0 && !this.#showsBacklog) return;
    if (this.assigned.waiting > 0) {
      const share = this.#memory.slots.capacity / 2 / this.#ring.workers.all.length;
      this.assigned.publish(share, this.#publishAssigned);
    }
    const { backlog } = this;
    const { hasRoom } = this.#seated;
    let forAnyThread = 0;
    for (let job = backlog.peek(hasRoom); job; job = backlog.peek(hasRoom)) {
      // While its seat was full, lower priorities went ahead.
      if (job.seat !== undefined) this.#makeWayFor(job);
      if (!this.#publish(job, job.savedArgs as Int32Array, job.start)) break;
      backlog.remove(job);
      if (job.seat === undefined) forAnyThread++;
    }
    this.#wake(Math.min(forAnyThread, this.#settings.maxThreads));
    const hasBacklog = backlog.size > 0 && !this.#paused;
    if (hasBacklog === this.#showsBacklog) return;
    this.#showsBacklog = hasBacklog;
    this.#memory.notifier.setBacklog(hasBacklog);
    // A thread may have emptied the ring just before the flag was set.
    if (hasBacklog) this.refill();
  }

  /** Takes a job out of the queue. Returns false if a thread has claimed it. */
  withdraw(job: RingJob): boolean {
    const { slots } = this.#memory;
    const { worker } = job.terms;
    if (job.isInRing && job.seat !== undefined) {
      if (!this.#seated.unassign(job)) return false;
      this.#unload(job);
    } else if (job.isInRing) {
      if (!(worker !== undefined ? slots.unassign(job.slot, worker) : this.#tickets.revoke(job.ticket))) return false;
      this.vacate(job);
    } else if (worker !== undefined) {
      this.assigned.delete(job);
    } else {
      this.backlog.remove(job);
    }
    return true;
  }

  /** Frees the slot of a job that no thread holds any longer. */
  vacate(job: RingJob): void {
    this.jobs[job.slot] = undefined;
    if (--this.inRing === 0 && this.backlog.size === 0) this.#isNarrow = false;
    if (job.savedArgs === undefined && 4 * job.words > Slot.PayloadBytes)
      this.#arena.free(4 * job.start, 4 * job.words);
    if (job.terms.worker !== undefined) this.assigned.delete(job);
    else if (job.terms.affinity !== undefined) this.#seated.delete(job);
    if (job.baggage?.shared) this.#catalog.release(job.baggage.shared.keys());
  }

  /** Once this returns, no thread can claim a task until `resume`. */
  pause(): void {
    this.#paused = true;
    this.#recallBelow(Infinity);
    this.#floor = 0;
  }

  resume(): void {
    this.#paused = false;
    this.refill();
  }

  /** The jobs in the ring, oldest first. */
  ringJobs(): RingJob[] {
    const jobs = this.inRing > 0 ? this.jobs.filter((job) => job !== undefined) : [];
    return jobs.sort((a, b) => (a.ticket - b.ticket) | 0);
  }

  /** The jobs that the thread at `index` holds, oldest first. */
  jobsOf(index: number): RingJob[] {
    return this.ringJobs().filter((job) => this.#memory.slots.ownerOf(job.slot) === index);
  }

  /** The first job beyond those that can have a thread. Those ahead of it may be unclaimed too, while their threads start or wake. */
  firstWaiting(): RingJob | undefined {
    if (this.#queuedInRing <= this.concurrency) return this.backlog.peek();
    return this.ringJobs().filter((job) => !job.isPinned)[this.concurrency];
  }

  /** Puts a job that a dead thread never started back at its place in the queue. */
  requeue(job: RingJob): void {
    this.#recallBelow(Infinity);
    if (job.notes) job.notes.loadingAt = undefined;
    this.#takeBack(job);
    this.refill();
  }

  /** Call when the code that submits tasks has given way. */
  endBurst(): void {
    if (this.#wakes >= WAKES_IN_A_FLOOD) this.#memory.parking.setFlooded(false);
    this.#wakes = 0;
  }

  /** One for each new task, as a thread that looks idle may be held up by an async task or a timer. */
  #wake(threads: number): void {
    const { parking } = this.#memory;
    if (threads === 0 || !parking.wakeOne()) return;
    for (let left = threads - 1; left > 0 && parking.wakeOne(); left--);
    if (++this.#wakes === WAKES_IN_A_FLOOD) parking.setFlooded(true);
  }

  /** Takes a job whose arguments are saved. */
  #add(job: RingJob): void {
    if (job.isPinned) {
      this.assigned.add(job);
    } else {
      this.#makeWayFor(job);
      this.backlog.add(job);
    }
    this.refill();
  }

  #makeWayFor({ priority }: RingJob): void {
    if (priority > this.#floor) this.#isNarrow = this.#recallBelow(priority) || this.#isNarrow;
  }

  #unload(job: RingJob): void {
    this.vacate(job);
    if (job.savedArgs === undefined) saveArgs(job, this.#memory.slots.region.words, job.start);
  }

  #takeBack(job: RingJob): void {
    this.#unload(job);
    this.backlog.add(job);
  }

  /** Returns whether it recalled any. It works from the back, so what threads claim meanwhile is still in order. */
  #recallBelow(priority: number): boolean {
    const { slots } = this.#memory;
    const before = this.inRing;
    const head = slots.head();
    for (let ticket = this.#tickets.tail; ticket !== head; ) {
      ticket = (ticket - 1) | 0;
      const job = this.jobs[slots.slotOf(ticket)];
      if (job?.ticket !== ticket || job.isPinned || job.seat !== undefined) continue;
      if (job.priority >= priority || !this.#tickets.revoke(ticket)) break;
      this.#takeBack(job);
    }
    // The head may have passed these.
    for (const job of this.#seated.unclaimed())
      if (job.priority < priority && this.#seated.unassign(job)) this.#takeBack(job);
    this.#floor = priority;
    return this.inRing < before;
  }

  readonly #publishAssigned = (job: RingJob): boolean => {
    if (this.#tickets.findFreeSlot(this.inRing) < 0) this.#recallBelow(Infinity);
    const slot = this.#tickets.findFreeSlot(this.inRing);
    if (slot < 0) return false;
    const thread = this.#ring.workers.at(job.terms.worker as number) as PoolThread;
    this.#fillSlot(job, slot, job.savedArgs as Int32Array, job.start, this.#allocate(job, slot));
    this.#tickets.holes.add(job.ticket);
    this.#memory.slots.assign(job.ticket, thread.index);
    thread.memory.countAssignment();
    this.#memory.parking.wake(thread.index);
    return true;
  };

  #publish(job: RingJob, source: Int32Array, start: number): boolean {
    if (this.#isNarrow && this.#forAnyThread >= this.concurrency + PRIORITY_WINDOW) return false;
    const slot = this.#paused ? -1 : this.#tickets.findFreeSlot(this.inRing);
    if (slot < 0) return false;
    const offset = this.#allocate(job, slot);
    // The arena empties as tasks end, so wait for it unless that could leave a thread without work.
    if (offset < 0 && 4 * job.words <= LARGEST_IN_ARENA && this.#forAnyThread >= this.concurrency) return false;
    this.#fillSlot(job, slot, source, start, offset);
    const { priority, affinity } = job.terms;
    this.#floor = priority;
    if (affinity === undefined) {
      this.#memory.slots.publish(job.ticket);
    } else {
      this.#tickets.holes.add(job.ticket);
      this.#seated.assign(job, affinity.seat);
    }
    return true;
  }

  /** Where in shared memory the arguments of a job for `slot` can go, or -1. */
  #allocate(job: RingJob, slot: number): number {
    const bytes = 4 * job.words;
    if (bytes <= Slot.PayloadBytes) return slot * Slot.Bytes + Slot.PayloadAt;
    return bytes > LARGEST_IN_ARENA ? -1 : this.#arena.allocate(bytes);
  }

  /** Gives the job the ticket at the tail, whose slot must be free. The caller must then issue the ticket. */
  #fillSlot(job: RingJob, slot: number, source: Int32Array, start: number, offset: number): void {
    const { slots } = this.#memory;
    if (offset >= 0) {
      copyWords(source, start, job.words, slots.region.words, offset >> 2);
      job.savedArgs = undefined;
      job.start = offset >> 2;
    } else if (job.savedArgs === undefined) {
      saveArgs(job, source, start);
    }
    const fn = job.task._function;
    this.#catalog.introduce(fn);
    if (job.baggage?.shared) this.#catalog.retain(job.baggage.shared);
    job.ticket = this.#tickets.tail;
    slots.describe(job.ticket, job.future._serial, fn.id, this.#flagsOf(job), Math.max(offset, 0), job.carrierAt);
    job.slot = slot;
    this.jobs[slot] = job;
    this.inRing++;
    this.#tickets.tail = (job.ticket + 1) | 0;
  }

  #flagsOf(job: RingJob): number {
    const { terms } = job;
    let flags = job.carrierAt > 0 ? Flag.Traced : 0;
    if (job.savedArgs || job.baggage?.attachments || this.#settings.hooks.beforeExecute) flags |= Flag.Gated;
    if (terms.timeoutMs !== undefined) flags |= Flag.Announced;
    if (4 * job.words + (job.baggage?.bytes ?? 0) >= LEAST_TIMED_BYTES) flags |= Flag.Large;
    if (terms.stream) flags |= Flag.Stream;
    if (terms.priority > 0 || terms.key !== undefined || terms.affinity || terms.worker !== undefined)
      flags |= Flag.Urgent;
    return flags;
  }
}
