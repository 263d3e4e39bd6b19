import { SerializationError, type WorkerLostError } from '../../errors.js';
import { skip } from '../../executor/broadcast.js';
import { lateError } from '../../executor/timeouts.js';
import { now } from '../../support/clock.js';
import { guarded } from '../../support/warn.js';
import { discard } from '../../transport/codec/attachments.js';
import { decode } from '../../transport/codec/decoder.js';
import { Region } from '../../transport/codec/format.js';
import type { Parcel } from '../../transport/codec/parcel.js';
import { Flag, LEAST_TIMED_BYTES, State } from '../../transport/slot-layout.js';
import { EventBits, EventKind } from '../../transport/thread-memory.js';
import type { PoolSettings } from '../workers/settings.js';
import type { Catalog } from './catalog.js';
import type { Dispatcher } from './dispatcher.js';
import { byBlame, type Interrupter } from './interrupter.js';
import type { PoolThread } from './pool-thread.js';
import type { Ring, RingJob } from './ring-job.js';

const NOTHING_BY_MESSAGE: Partial<Parcel> = {};

interface Parts {
  readonly settings: PoolSettings;
  readonly ring: Ring;
  readonly catalog: Pick<Catalog, 'supply'>;
  readonly dispatcher: Dispatcher;
  readonly interrupter: Pick<Interrupter, 'forget'>;
  /** Takes the times of the task that ended last. */
  readonly last: { runMs: number; waitMs: number };
}

/** Takes in what threads have done, frees their slots and tells the executor. It runs none of the application's code. */
export class Collector {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Reads the waiting events of every thread, and returns whether there were any. */
  read(): boolean {
    const { ring, dispatcher } = this.#parts;
    if (ring.owner.isSettling) return false;
    const { all } = ring.workers;
    let any = false;
    for (let index = 0; index < all.length; index++) {
      if (!all[index].memory.hasEvents()) continue;
      any = true;
      this.#readEvents(all[index]);
    }
    dispatcher.refill();
    return any;
  }

  /** Answers requests ahead of the other events. */
  answerRequests(): void {
    const { ring, settings } = this.#parts;
    if (settings.hooks.beforeExecute) return;
    for (const thread of ring.workers.all) {
      for (let slot = thread.memory.takeRequest(); slot >= 0; slot = thread.memory.takeRequest()) {
        this.#answer(thread, ring.occupants[slot] as RingJob);
      }
    }
  }

  /** Settles what an ended thread had finished, even if it died before it could say so. */
  readFinished(thread: PoolThread): void {
    const { ring, dispatcher } = this.#parts;
    if (thread.memory.hasEvents()) this.#readEvents(thread);
    for (const job of dispatcher.jobsOf(thread.index)) {
      if (ring.slots.stateOf(job.slot) === State.Done) this.#readResult(thread, job);
    }
    ring.owner.settle();
  }

  /** Queues again what an ended thread had not started, and has the rest fail with `error`. Returns both kinds. */
  readLost(thread: PoolThread, error: WorkerLostError): RingJob[] {
    const { dispatcher } = this.#parts;
    const { slots, owner } = this.#parts.ring;
    const held = dispatcher.jobsOf(thread.index);
    const lost = byBlame(held, slots);
    for (const job of dispatcher.assigned) {
      if (job.terms.worker === thread.index && !held.includes(job)) owner.later(() => skip(job));
    }
    for (const job of held) {
      // Only once, because loading its module may be what ended the thread.
      if (slots.isUntouched(job.slot) && !job.notes?.isCommitted && !job.isPinned) {
        job.ensureNotes().isCommitted = true;
        dispatcher.requeue(job);
      } else {
        job.collectReports();
        job.readStart();
        owner.later(() => job.tracing?.threadLost(thread.threadId));
        this.#end(job, false, error);
      }
    }
    return lost;
  }

  #readEvents(thread: PoolThread): void {
    const { memory } = thread;
    const { jobs } = this.#parts.dispatcher;
    for (let event = memory.nextEvent(); event >= 0; event = memory.nextEvent()) {
      const job = jobs[event >> EventBits.SlotShift] as RingJob;
      const kind: EventKind = event & EventBits.KindMask;
      if (kind === EventKind.Done) this.#readResult(thread, job);
      else if (kind === EventKind.Started) this.#readStart(job);
      else this.#readRequest(thread, job);
    }
  }

  #readStart(job: RingJob): void {
    job.readStart();
    this.#parts.ring.owner.started(job);
  }

  #readRequest(thread: PoolThread, job: RingJob): void {
    const { beforeExecute } = this.#parts.settings.hooks;
    if (!beforeExecute) {
      this.#answer(thread, job);
      return;
    }
    this.#parts.ring.owner.later(() => {
      if (!job.future.isDone()) guarded('beforeExecute', () => beforeExecute(job.task, job.future));
      this.#answer(thread, job);
    });
  }

  /** Lets a gated task start, and sends what its slot could not hold. */
  #answer(thread: PoolThread, job: RingJob): void {
    const { baggage, slot } = job;
    const parcel = {
      bytes: job.savedArgs?.slice(job.start, job.start + job.words).buffer,
      attachments: baggage?.attachments,
    };
    if (baggage?.shared) this.#parts.catalog.supply(thread, baggage.shared.keys());
    try {
      thread.sendArguments(slot, parcel);
    } catch (error) {
      discard(parcel.attachments);
      const reason = `The arguments of ${job.title} could not be sent to its thread: ${(error as Error).message}`;
      thread.post({ type: 'refuse', slot, reason: `${reason} Keep what you transfer open until the task starts.` });
    }
    thread.memory.countAnswer();
    if (baggage) baggage.attachments = undefined;
    job.ensureNotes().isCommitted = true;
  }

  #readResult(thread: PoolThread, job: RingJob): void {
    const { last } = this.#parts;
    const { slots } = this.#parts.ring;
    const { slot } = job;
    const { flags, offset, length, startedAt, endedAt } = slots.read(slot);
    if (flags & Flag.HasMessages) {
      thread.drainMessages();
      job.collectReports();
    }
    let succeeded = (flags & Flag.Failed) === 0;
    let result: unknown;
    if (job.future._outcome !== undefined) {
      discard(job.notes?.result?.attachments);
    } else {
      job.startedAt = startedAt;
      job.endedAt = endedAt;
      job.threadId = thread.threadId;
      last.runMs = endedAt - startedAt;
      last.waitMs = startedAt - (job.terms.dueAt ?? job.submittedAt);
      try {
        job.bytesOut = length;
        if (flags & Flag.HasCosts) result = this.#decodeWithCosts(thread, job, flags, offset);
        else result = this.#decode(thread, job, flags, offset);
      } catch (error) {
        succeeded = false;
        result = error;
      }
      const late = job.terms.timeoutMs !== undefined && lateError(job);
      if (late) {
        discard(job.notes?.result?.attachments);
        [succeeded, result] = [false, late];
      }
    }
    if (flags & Flag.ResultInRing) thread.memory.releaseResult(offset, length);
    this.#end(job, succeeded, result);
  }

  #decodeWithCosts(thread: PoolThread, job: RingJob, flags: number, offset: number): unknown {
    const { resultBytes, copyMs, computeMs, coreWaitMs } = this.#parts.ring.slots.costs(job.slot);
    const timings = Object.assign(job.ensureTimings(), { threadCopyMs: copyMs, computeMs, coreWaitMs });
    job.bytesOut = resultBytes;
    const startedAt = now();
    const result = this.#decode(thread, job, flags, offset);
    if (resultBytes >= LEAST_TIMED_BYTES) timings.mainCopyMs += now() - startedAt;
    return result;
  }

  #decode(thread: PoolThread, job: RingJob, flags: number, offset: number): unknown {
    const { slots } = this.#parts.ring;
    const { bytes, attachments, shared } = job.notes?.result ?? NOTHING_BY_MESSAGE;
    const { memory } = thread;
    if (flags & Flag.ResultInRing) return decode(memory.region, memory.resultAt(offset), attachments?.values, shared);
    if ((flags & Flag.ResultInMessage) === 0)
      return decode(slots.region, slots.payloadAt(job.slot), attachments?.values, shared);
    if (bytes) return decode(new Region(bytes), 0, attachments?.values, shared);
    throw new SerializationError(`The result of ${job.title} could not be received on this thread.`);
  }

  /** A thread has let go of the job. */
  #end(job: RingJob, succeeded: boolean, result: unknown): void {
    const { ring, dispatcher, interrupter } = this.#parts;
    if (job.bytesOut === 0 && job.startedAt > 0) this.#countCutShort(job);
    if (job.interruptedAt !== undefined) interrupter.forget(job);
    dispatcher.vacate(job);
    ring.owner.done(job, succeeded, result);
  }

  /** Counts the cost of a run whose result is not read. */
  #countCutShort(job: RingJob): void {
    const { slots, owner } = this.#parts.ring;
    const { slot } = job;
    const isDone = slots.stateOf(slot) === State.Done;
    if (isDone && slots.flags(slot) & Flag.HasCosts) {
      const { copyMs, computeMs, coreWaitMs } = slots.costs(slot);
      Object.assign(job.ensureTimings(), { threadCopyMs: copyMs, computeMs, coreWaitMs });
    }
    owner.meters.recordCutShort(job, (isDone ? slots.endedAt(slot) : now()) - job.startedAt);
  }
}
