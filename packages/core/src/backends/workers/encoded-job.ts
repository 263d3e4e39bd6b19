import { Job, type JobOwner, type Terms } from '../../executor/job.js';
import type { SubmitOptions } from '../../futures/executor-service.js';
import type { Future } from '../../futures/future.js';
import { now } from '../../support/clock.js';
import type { Task } from '../../tasks/task.js';
import type { TaskTimings } from '../../telemetry/facts.js';
import { type Attachments, discard } from '../../transport/codec/attachments.js';
import { type EncodeOptions, Encoder } from '../../transport/codec/encoder.js';
import { wordsFor } from '../../transport/codec/format.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import type { Aliased } from '../../transport/messages.js';
import { LEAST_TIMED_BYTES } from '../../transport/slot-layout.js';
import { saveArgs, saveArgsAlone } from './saved-args.js';
import { TaskNotes } from './task-notes.js';

/** What the encoded arguments refer to, and do not hold. */
export interface Baggage {
  attachments: Attachments | undefined;
  shared: SharedBuffers | undefined;
  /** The size of the large buffers that were copied into `attachments`. */
  readonly bytes: number;
}

/** A job for a thread or a child process, whose arguments go there in the codec's form. */
export abstract class EncodedJob extends Job {
  /** The encoded arguments, unless they are on their way to a worker. */
  declare savedArgs: Int32Array | undefined;
  /** The index of their first word, in `savedArgs` or else in the shared memory. */
  declare start: number;
  declare words: number;
  /** Where the trace carrier follows the arguments, in bytes; 0 if there is none. */
  declare carrierAt: number;
  declare bytesOut: number;
  declare baggage: Baggage | undefined;
  declare notes: TaskNotes | undefined;
  /** Has the arguments from {@link capture} until they are saved or sent. */
  declare private encoder: Encoder | undefined;

  constructor(owner: JobOwner, task: Task, future: Future<unknown>, terms: Terms) {
    super(owner, task, future, terms);
    this.start = this.words = this.carrierAt = this.bytesOut = 0;
    this.savedArgs = this.baggage = this.notes = this.encoder = undefined;
  }

  protected abstract encodeOptions(transfer: SubmitOptions['transfer'], mayGoNow: boolean): EncodeOptions | undefined;

  capture(args: readonly unknown[], options: SubmitOptions | undefined, mayGoNow: boolean): void {
    const encoder = Encoder.take();
    try {
      encoder.encodeList(args, 'args', this.encodeOptions(options?.transfer, mayGoNow));
    } catch (error) {
      encoder.release();
      throw error;
    }
    this.encoder = encoder;
    const { attachments, shared, attachedBytes: bytes } = encoder;
    this.baggage = attachments || shared ? { attachments, shared, bytes } : undefined;
    if (encoder.length + bytes < LEAST_TIMED_BYTES) return;
    // A later attempt is captured when it is due.
    this.ensureTimings().mainCopyMs = now() - (this.failedAttempts?.length ? this.queuedAt : this.submittedAt);
  }

  /**
   * Ends a capture by adding the trace carrier, and gives the encoder, which the caller must release. It gives nothing if
   * the arguments are saved already.
   */
  seal(): Encoder | undefined {
    const encoder = this.encoder;
    if (encoder === undefined) return undefined;
    this.encoder = undefined;
    const carrier = this.tracing?.carrier;
    const alias = this.future._alias;
    if (carrier !== undefined || alias !== undefined) {
      this.carrierAt = encoder.length;
      encoder.encode(alias === undefined ? carrier : ({ alias, carrier } satisfies Aliased), 'trace');
    }
    this.words = wordsFor(encoder.length);
    return encoder;
  }

  /** A job that is kept for long does not share its memory, which it would keep from being collected. */
  override keep(isForLong: boolean): void {
    const encoder = this.seal();
    if (encoder === undefined) return;
    this.save(encoder.region.words, isForLong);
    encoder.release();
  }

  protected save(source: Int32Array, isForLong: boolean): void {
    (isForLong ? saveArgsAlone : saveArgs)(this, source, 0);
  }

  override release(): void {
    this.savedArgs = undefined;
    if (this.notes) this.notes.result = undefined;
    if (this.baggage) {
      discard(this.baggage.attachments);
      this.baggage.attachments = this.baggage.shared = undefined;
    }
    this.encoder?.release();
    this.encoder = undefined;
  }

  override reset(): void {
    super.reset();
    this.carrierAt = this.bytesOut = 0;
    this.notes = undefined;
  }

  ensureNotes(): TaskNotes {
    this.notes ??= new TaskNotes();
    return this.notes;
  }

  ensureTimings(): TaskTimings {
    const notes = this.ensureNotes();
    notes.timings ??= { mainCopyMs: 0, threadCopyMs: 0, computeMs: undefined, coreWaitMs: undefined };
    return notes.timings;
  }

  get timings(): TaskTimings | undefined {
    return this.notes?.timings;
  }

  get bytesIn(): number {
    return (this.carrierAt || 4 * this.words) + (this.baggage?.bytes ?? 0);
  }

  get loadingAt(): number | undefined {
    return this.notes?.loadingAt;
  }

  override get waitMs(): number {
    return (this.notes?.loadingAt ?? this.startedAt) - (this.terms.dueAt ?? this.submittedAt);
  }
}
