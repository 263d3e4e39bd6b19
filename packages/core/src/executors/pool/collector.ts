import { SerializationError, type WorkerLostError } from '../../errors.js';
import { guarded } from '../../support/warn.js';
import { decode } from '../../transport/codec/decoder.js';
import { Region } from '../../transport/codec/format.js';
import type { Parcel } from '../../transport/codec/parcel.js';
import { Flag, State } from '../../transport/slots.js';
import { EventBits, EventKind } from '../../transport/thread-memory.js';
import type { Engine } from './engine.js';
import { type Job, Place } from './job.js';
import type { PoolThread } from './pool-thread.js';
import { readReportCells } from './task-notes.js';

const NOTHING_BY_MESSAGE: Partial<Parcel> = {};

/** Reads what threads have done, and settles the futures. */
export class Collector {
  /** The times of the task that ended last. */
  readonly last = { runMs: 0, waitMs: 0 };
  readonly #engine: Engine;
  /** Settling runs users' hooks, which may submit, which may drain. */
  #isDraining = false;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Handles the waiting events of every thread, and returns whether there were any. */
  drain(): boolean {
    if (this.#isDraining) return false;
    this.#isDraining = true;
    let any = false;
    try {
      const { threads } = this.#engine.supervisor;
      for (let index = 0; index < threads.length; index++) any = this.#drainThread(threads[index]) || any;
    } finally {
      this.#isDraining = false;
    }
    return any;
  }

  /** Answers requests ahead of the other events. Unlike a drain, it runs none of the application's code. */
  answerRequests(): void {
    const { supervisor, dispatcher, settings } = this.#engine;
    if (this.#isDraining || settings.hooks.beforeExecute) return;
    for (const thread of supervisor.threads) {
      for (let slot = thread.memory.takeRequest(); slot >= 0; slot = thread.memory.takeRequest()) {
        this.#open(thread, dispatcher.jobs[slot] as Job);
      }
    }
  }

  /** Delivers the reports that are on their way. In a fork/join pool any thread may have made them. */
  collectReports(job: Job): void {
    if (job.place !== Place.Ring || !this.#engine.hasStarted(job)) return;
    for (const thread of this.#engine.supervisor.threads) thread.drainMessages();
    readReportCells(job);
  }

  jobsOf(thread: PoolThread): Job[] {
    const { dispatcher, memory } = this.#engine;
    return dispatcher.ringJobs().filter((job) => memory.slots.ownerOf(dispatcher.slotOf(job)) === thread.index);
  }

  /**
   * Deals with all that an ended thread held: a finished job gets its result, an unstarted one is queued again, and the
   * rest fail with `error`. Returns the unfinished ones.
   */
  settleAfter(thread: PoolThread, error: WorkerLostError): Job[] {
    const { dispatcher, memory } = this.#engine;
    const lost: Job[] = [];
    this.#isDraining = true;
    this.#drainThread(thread);
    for (const job of this.jobsOf(thread)) {
      if (memory.slots.stateOf(dispatcher.slotOf(job)) === State.Done) {
        this.#finish(thread, job);
        continue;
      }
      lost.push(job);
      // Only once, because loading its module may be what ended the thread. A fork/join root is stopped with its tree.
      if (memory.slots.isUntouched(dispatcher.slotOf(job)) && !job.more.isCommitted && !this.#engine.extension) {
        job.more.isCommitted = true;
        dispatcher.requeue(job);
        continue;
      }
      this.collectReports(job);
      this.#engine.refresh(job);
      this.#engine.end(job, false, error);
    }
    this.#isDraining = false;
    return lost;
  }

  #drainThread(thread: PoolThread): boolean {
    const { memory } = thread;
    if (!memory.hasEvents()) return false;
    const { jobs } = this.#engine.dispatcher;
    for (let event = memory.nextEvent(); event >= 0; event = memory.nextEvent()) {
      const job = jobs[event >> EventBits.SlotShift] as Job;
      const kind: EventKind = event & EventBits.KindMask;
      if (kind === EventKind.Done) this.#finish(thread, job);
      else if (kind === EventKind.Started) this.#engine.interrupter.startTimeout(job);
      else this.#open(thread, job);
    }
    return true;
  }

  /** Lets a gated task start, and sends what its slot could not hold. */
  #open(thread: PoolThread, job: Job): void {
    const { settings, dispatcher } = this.#engine;
    const { beforeExecute } = settings.hooks;
    if (beforeExecute && !job.future.isDone()) guarded('beforeExecute', () => beforeExecute(job.task, job.future));
    const parcel = {
      bytes: job.stash?.slice(job.start, job.start + job.words).buffer,
      attachments: job.extras?.attachments,
    };
    thread.post({ type: 'go', slot: dispatcher.slotOf(job), parcel }, parcel);
    thread.memory.countAnswer();
    job.more.attachments = undefined;
    job.more.isCommitted = true;
  }

  #finish(thread: PoolThread, job: Job): void {
    const engine = this.#engine;
    const { slots } = engine.memory;
    const slot = slots.slotOf(job.ticket);
    const flags = slots.flags(slot);
    if (flags & Flag.HasMessages) {
      thread.drainMessages();
      this.collectReports(job);
    }
    let succeeded = (flags & Flag.Failed) === 0;
    let result: unknown;
    if (!job.future.isDone()) {
      job.startedAt = slots.startedAt(slot);
      job.endedAt = slots.endedAt(slot);
      job.threadId = thread.threadId;
      this.last.runMs = job.endedAt - job.startedAt;
      this.last.waitMs = job.startedAt - job.queuedAt;
      try {
        result = this.#read(thread, job, slot, flags);
      } catch (error) {
        succeeded = false;
        result = error;
      }
      const late = job.extras && engine.interrupter.lateError(job);
      if (late) [succeeded, result] = [false, late];
    }
    if (flags & Flag.ResultInRing) thread.memory.releaseResult(slots.offset(slot), slots.length(slot));
    engine.end(job, succeeded, result);
  }

  #read(thread: PoolThread, job: Job, slot: number, flags: number): unknown {
    const { slots } = this.#engine.memory;
    const { bytes, attachments, shared } = job.extras?.result ?? NOTHING_BY_MESSAGE;
    const { memory } = thread;
    if (flags & Flag.ResultInRing)
      return decode(memory.region, memory.resultAt(slots.offset(slot)), attachments?.values, shared);
    if ((flags & Flag.ResultInMessage) === 0)
      return decode(slots.region, slots.payloadAt(slot), attachments?.values, shared);
    if (bytes) return decode(new Region(bytes), 0, attachments?.values, shared);
    throw new SerializationError(`The result of ${job.title} could not be received on this thread.`);
  }
}
