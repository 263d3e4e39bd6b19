import { SerializationError, type WorkerLostError } from '../../errors.js';
import { now } from '../../support/clock.js';
import { Fifo } from '../../support/fifo.js';
import { guarded } from '../../support/warn.js';
import { discard } from '../../transport/codec/attachments.js';
import { decode } from '../../transport/codec/decoder.js';
import { Region } from '../../transport/codec/format.js';
import type { Parcel } from '../../transport/codec/parcel.js';
import type { TaskMessage } from '../../transport/messages.js';
import { Flag, LEAST_TIMED_BYTES, State } from '../../transport/slot-layout.js';
import type { Slots } from '../../transport/slots.js';
import { EventBits, EventKind } from '../../transport/thread-memory.js';
import type { Catalog } from './catalog.js';
import { byBlame, type Interrupter, lateError } from './interrupter.js';
import type { Job } from './job.js';
import type { JobQueue } from './job-queue.js';
import type { PoolThread } from './pool-thread.js';
import type { Settings } from './settings.js';
import { applyNote, readReportCells } from './task-notes.js';
import type { ThreadSet } from './thread-set.js';

const NOTHING_BY_MESSAGE: Partial<Parcel> = {};

interface Parts {
  readonly settings: Settings;
  readonly slots: Slots;
  readonly threads: ThreadSet;
  readonly catalog: Pick<Catalog, 'supply'>;
  readonly queue: JobQueue;
  readonly interrupter: Pick<Interrupter, 'startTimeout'>;
}

/**
 * Takes in what threads have done, in two steps. {@link read} frees the slots and runs none of the application's code,
 * so `submit` can make room before it captures its arguments. {@link settle} gives futures their results and calls hooks.
 */
export class Collector {
  /** The times of the task that ended last. */
  readonly last = { runMs: 0, waitMs: 0 };
  readonly #parts: Parts;
  /** What reading has left for settling, in order. A job stands for its success, with the next of the values. */
  readonly #steps = new Fifo<Job | (() => void)>();
  readonly #values = new Fifo<unknown>();
  /** Settling runs the application's code, which may submit. Reading meanwhile could keep it going for ever. */
  #isSettling = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Takes both steps, and returns whether threads had done anything. */
  drain(): boolean {
    const any = this.read();
    this.settle();
    return any;
  }

  /** Reads the waiting events of every thread, and returns whether there were any. */
  read(): boolean {
    if (this.#isSettling) return false;
    const { all } = this.#parts.threads;
    let any = false;
    for (let index = 0; index < all.length; index++) any = this.#readEvents(all[index]) || any;
    this.#parts.queue.dispatcher.refill();
    return any;
  }

  /** Settles the futures of what has been read, and lets in the callers of `put` for whom there is room. */
  settle(): void {
    if (this.#isSettling) return;
    this.#isSettling = true;
    for (let step = this.#steps.shift(); step; step = this.#steps.shift()) {
      try {
        if (typeof step === 'function') step();
        else this.#complete(step, true, this.#values.shift());
      } catch (error) {
        this.#parts.settings.reportError(error);
      }
    }
    this.#isSettling = false;
    this.#parts.queue.putters.admit();
  }

  /** Answers requests ahead of the other events. It runs none of the application's code. */
  answerRequests(): void {
    const { threads, queue, settings } = this.#parts;
    if (settings.hooks.beforeExecute) return;
    for (const thread of threads.all) {
      for (let slot = thread.memory.takeRequest(); slot >= 0; slot = thread.memory.takeRequest()) {
        this.#answer(thread, queue.dispatcher.jobs[slot] as Job);
      }
    }
  }

  takeNote(thread: PoolThread, { slot, serial, note }: TaskMessage): void {
    const job = this.#parts.queue.dispatcher.jobs[slot];
    if (job?.future._serial === serial) applyNote(job, thread.index, note);
  }

  /** Delivers the reports that are on their way. In a fork/join pool any thread may have made them. */
  collectReports(job: Job): void {
    if (!this.#parts.queue.dispatcher.hasStarted(job)) return;
    for (const thread of this.#parts.threads.all) thread.drainMessages();
    readReportCells(job);
  }

  /** Delivers the reports that tasks have left in shared memory. */
  readReportCells(): void {
    for (const job of this.#parts.queue.dispatcher.jobs) if (job?.extras?.reportCells) readReportCells(job);
  }

  /** Settles what an ended thread had finished, even if it died before it could say so. */
  readFinished(thread: PoolThread): void {
    const { slots, queue } = this.#parts;
    this.#readEvents(thread);
    for (const job of queue.dispatcher.jobsOf(thread.index)) {
      if (slots.stateOf(slots.slotOf(job.ticket)) === State.Done) this.#readResult(thread, job);
    }
    this.settle();
  }

  /** Queues again what an ended thread had not started, and has the rest fail with `error`. Returns both kinds. */
  readLost(thread: PoolThread, error: WorkerLostError): Job[] {
    const { slots, queue } = this.#parts;
    const { dispatcher } = queue;
    for (const job of dispatcher.assigned) {
      if (job.extras?.thread !== thread || !queue.remove(job)) continue;
      job.extras.isSkipped = true;
      this.#steps.push(() => job.future.cancel());
    }
    const held = dispatcher.jobsOf(thread.index);
    const lost = byBlame(held, slots);
    for (const job of held) {
      // Only once, because loading its module may be what ended the thread.
      if (slots.isUntouched(slots.slotOf(job.ticket)) && !job.extras?.isCommitted && !job.extras?.thread) {
        job.ensureExtras().isCommitted = true;
        dispatcher.requeue(job);
      } else {
        this.collectReports(job);
        dispatcher.readStart(job);
        this.#steps.push(() => job.tracing?.threadLost(thread.threadId));
        this.#end(job, false, error);
      }
    }
    return lost;
  }

  #readEvents(thread: PoolThread): boolean {
    const { memory } = thread;
    if (!memory.hasEvents()) return false;
    const { jobs } = this.#parts.queue.dispatcher;
    for (let event = memory.nextEvent(); event >= 0; event = memory.nextEvent()) {
      const job = jobs[event >> EventBits.SlotShift] as Job;
      const kind: EventKind = event & EventBits.KindMask;
      if (kind === EventKind.Done) this.#readResult(thread, job);
      else if (kind === EventKind.Started) this.#parts.interrupter.startTimeout(job);
      else this.#readRequest(thread, job);
    }
    return true;
  }

  #readRequest(thread: PoolThread, job: Job): void {
    const { beforeExecute } = this.#parts.settings.hooks;
    if (!beforeExecute) {
      this.#answer(thread, job);
      return;
    }
    this.#steps.push(() => {
      if (!job.future.isDone()) guarded('beforeExecute', () => beforeExecute(job.task, job.future));
      this.#answer(thread, job);
    });
  }

  /** Lets a gated task start, and sends what its slot could not hold. */
  #answer(thread: PoolThread, job: Job): void {
    const extras = job.ensureExtras();
    const parcel = {
      bytes: job.savedArgs?.slice(job.start, job.start + job.words).buffer,
      attachments: extras.attachments,
    };
    const slot = this.#parts.slots.slotOf(job.ticket);
    if (extras.shared) this.#parts.catalog.supply(thread, extras.shared.keys());
    try {
      thread.sendArguments(slot, parcel);
    } catch (error) {
      discard(parcel.attachments);
      const reason = `The arguments of ${job.title} could not be sent to its thread: ${(error as Error).message}`;
      thread.post({ type: 'refuse', slot, reason: `${reason} Keep what you transfer open until the task starts.` });
    }
    thread.memory.countAnswer();
    extras.attachments = undefined;
    extras.isCommitted = true;
  }

  #readResult(thread: PoolThread, job: Job): void {
    const { slots } = this.#parts;
    const slot = slots.slotOf(job.ticket);
    const flags = slots.flags(slot);
    if (flags & Flag.HasMessages) {
      thread.drainMessages();
      this.collectReports(job);
    }
    let succeeded = (flags & Flag.Failed) === 0;
    let result: unknown;
    if (job.future.isDone()) {
      discard(job.extras?.result?.attachments);
    } else {
      job.startedAt = slots.startedAt(slot);
      job.endedAt = slots.endedAt(slot);
      job.threadId = thread.threadId;
      this.last.runMs = job.endedAt - job.startedAt;
      this.last.waitMs = job.startedAt - job.queuedAt;
      try {
        job.bytesOut = slots.length(slot);
        if (flags & Flag.HasCosts) result = this.#decodeWithCosts(thread, job, slot, flags);
        else result = this.#decode(thread, job, slot, flags);
      } catch (error) {
        succeeded = false;
        result = error;
      }
      const late = job.extras && lateError(job);
      if (late) {
        discard(job.extras?.result?.attachments);
        [succeeded, result] = [false, late];
      }
    }
    if (flags & Flag.ResultInRing) thread.memory.releaseResult(slots.offset(slot), slots.length(slot));
    this.#end(job, succeeded, result);
  }

  #decodeWithCosts(thread: PoolThread, job: Job, slot: number, flags: number): unknown {
    const { resultBytes, copyMs, computeMs, coreWaitMs } = this.#parts.slots.costs(slot);
    const timings = Object.assign(job.ensureTimings(), { threadCopyMs: copyMs, computeMs, coreWaitMs });
    job.bytesOut = resultBytes;
    const startedAt = now();
    const result = this.#decode(thread, job, slot, flags);
    if (resultBytes >= LEAST_TIMED_BYTES) timings.mainCopyMs += now() - startedAt;
    return result;
  }

  #decode(thread: PoolThread, job: Job, slot: number, flags: number): unknown {
    const { slots } = this.#parts;
    const { bytes, attachments, shared } = job.extras?.result ?? NOTHING_BY_MESSAGE;
    const { memory } = thread;
    if (flags & Flag.ResultInRing)
      return decode(memory.region, memory.resultAt(slots.offset(slot)), attachments?.values, shared);
    if ((flags & Flag.ResultInMessage) === 0)
      return decode(slots.region, slots.payloadAt(slot), attachments?.values, shared);
    if (bytes) return decode(new Region(bytes), 0, attachments?.values, shared);
    throw new SerializationError(`The result of ${job.title} could not be received on this thread.`);
  }

  /** A thread has let go of the job: frees its slot now, and gives the future its result on settling. */
  #end(job: Job, succeeded: boolean, result: unknown): void {
    this.#parts.queue.finish(job);
    if (succeeded) {
      this.#steps.push(job);
      this.#values.push(result);
    } else {
      this.#failLater(job, result);
    }
  }

  /** Apart from {@link #end}, where the closure would cost every success an allocation. */
  #failLater(job: Job, error: unknown): void {
    this.#steps.push(() => this.#complete(job, false, error));
  }

  #complete(job: Job, succeeded: boolean, result: unknown): void {
    job.future._complete(succeeded, result);
    if (job.startedAt > 0 && this.#parts.settings.hooks.afterExecute) this.#afterExecute(job);
  }

  #afterExecute({ task, future }: Job): void {
    const { afterExecute } = this.#parts.settings.hooks;
    guarded('afterExecute', () => afterExecute?.(task, future));
  }
}
