import type { Future, FutureDriver, Outcome, Phase } from '../../futures/future.js';
import type { WhenStopped } from '../../futures/stopping.js';
import type { ErrorSink } from '../../futures/unread.js';
import type { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import type { HeapItem } from '../../support/heap.js';
import type { Task } from '../../tasks/task.js';
import type { TaskFacts, TaskTimings, TraceFacts } from '../../telemetry/facts.js';
import type { TaskTrace } from '../../telemetry/spans/tracing.js';
import type { Attachments } from '../../transport/codec/attachments.js';
import type { Parcel } from '../../transport/codec/parcel.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import type { ReportCell } from '../../transport/report-cell.js';
import type { PoolThread } from './pool-thread.js';
import type { StreamBuffer } from './task-stream.js';

/**
 * Where a job is. It goes Nowhere → (Held →) (KeyQueue →) Backlog ⇄ Ring → Nowhere, or Nowhere → Outside → Nowhere. Its
 * future can settle anywhere; a job in the ring that a thread has claimed then stays until the thread lets go.
 */
export enum Place {
  Nowhere,
  /** With the scheduler, until it is due. */
  Held,
  /** Behind an earlier task of its key. */
  KeyQueue,
  /** On the main thread, waiting for a slot. */
  Backlog,
  Ring,
  /** Not on the pool's threads, by the rejection policy. */
  Outside,
}

/** What a job asks of its pool. */
export interface JobOwner {
  readonly errorSink: ErrorSink;
  hasStarted(job: Job): boolean;
  collectReports(job: Job): void;
  /** Makes sure that the job never starts, unless it has. Returns whether it did; the caller must then settle the future. */
  preventStart(job: Job): boolean;
  /** The reader of a streamed job has taken an item. */
  itemRead(job: Job): void;
  /** Calls `callback` once no thread runs a fork of a job that has left the pool. */
  afterForks(job: Job, callback: () => void): void;
  interrupt(job: Job): void;
  settled(job: Job, outcome: Outcome, result: unknown, interrupt: boolean): void;
  /** A thread is letting go of a job that it had started, and no result of it has been read. */
  cutShort(job: Job): void;
}

/** The parts that most jobs do without, kept apart so that a queued task is small. */
export class JobExtras {
  key: string | number | undefined;
  timeoutMs: number | undefined;
  attributes: TaskFacts['attributes'];
  repeats = false;
  dueAt: number | undefined;
  loadingAt: number | undefined;
  interruptedAt: number | undefined;
  /** The timeout, and after an interrupt the grace period. */
  alarm: Alarm | undefined;
  attachments: Attachments | undefined;
  shared: SharedBuffers | undefined;
  /** Set when it must not go back in the queue: it has been there twice, or a thread was let in with it. */
  isCommitted = false;
  /** The one thread that may run it, if it is part of a broadcast. */
  thread: PoolThread | undefined;
  /** Set if that thread ended before the job's turn. */
  isSkipped = false;
  result: Partial<Parcel> | undefined;
  stream: StreamBuffer | undefined;
  /** Called when the job leaves the pool. */
  onLeft: (() => void) | undefined;
  /** For work that the rejection policy has started outside the pool. */
  whenStoppedOutside: WhenStopped | undefined;
  reportedAt: number | undefined;
  timings: TaskTimings | undefined;
  /** The size of the large buffers that were copied into `attachments`. */
  attachedBytes = 0;
  /** By the index of the thread that writes it. */
  reportCells: Map<number, { readonly cell: ReportCell; readonly shared: SharedBuffers | undefined }> | undefined;
}

/** One submission to a pool. */
export class Job implements FutureDriver, TaskFacts, HeapItem {
  readonly owner: JobOwner;
  readonly task: Task;
  readonly future: Future<unknown>;
  submittedAt: number = now();
  startedAt = 0;
  endedAt = 0;
  threadId = -1;
  priority = 0;
  /** The order of arrival in the queue. */
  sequence = 0;
  place: Place = Place.Nowhere;
  /** The encoded arguments, unless the shared memory has them. */
  savedArgs: Int32Array | undefined;
  /** The index of their first word, in `savedArgs` or else in the shared memory. */
  start = 0;
  words = 0;
  /** Where the trace carrier follows the arguments, in bytes; 0 if there is none. */
  carrierAt = 0;
  bytesOut = 0;
  ticket = 0;
  heapIndex = -1;
  previous: Job | undefined;
  next: Job | undefined;
  tracing: TaskTrace | undefined;
  extras: JobExtras | undefined;

  constructor(owner: JobOwner, task: Task, future: Future<unknown>) {
    this.owner = owner;
    this.task = task;
    this.future = future;
  }

  ensureExtras(): JobExtras {
    this.extras ??= new JobExtras();
    return this.extras;
  }

  ensureTimings(): TaskTimings {
    const extras = this.ensureExtras();
    extras.timings ??= { mainCopyMs: 0, threadCopyMs: 0, computeMs: undefined, coreWaitMs: undefined };
    return extras.timings;
  }

  get errorSink(): ErrorSink {
    return this.owner.errorSink;
  }

  get timings(): TaskTimings | undefined {
    return this.extras?.timings;
  }

  get bytesIn(): number {
    return (this.carrierAt || 4 * this.words) + (this.extras?.attachedBytes ?? 0);
  }

  get key(): string | number | undefined {
    return this.extras?.key;
  }

  get timeoutMs(): number | undefined {
    return this.extras?.timeoutMs;
  }

  get attributes(): TaskFacts['attributes'] {
    return this.extras?.attributes;
  }

  get repeats(): boolean {
    return this.extras?.repeats === true;
  }

  get queuedAt(): number {
    return this.extras?.dueAt ?? this.submittedAt;
  }

  get loadingAt(): number | undefined {
    return this.extras?.loadingAt;
  }

  get waitMs(): number {
    return (this.loadingAt ?? this.startedAt) - this.queuedAt;
  }

  get interruptedAt(): number | undefined {
    return this.extras?.interruptedAt;
  }

  get trace(): TraceFacts | undefined {
    return this.tracing?.facts;
  }

  /** `images.resize (task 12)`, for messages. */
  get title(): string {
    return `${this.task.name} (task ${this.future.id})`;
  }

  phase(): Phase {
    if (this.place === Place.Held) return 'scheduled';
    return this.startedAt > 0 || this.owner.hasStarted(this) ? 'running' : 'queued';
  }

  interrupt(): void {
    this.owner.interrupt(this);
  }

  collectReports(): void {
    this.owner.collectReports(this);
  }

  /** Calls `callback` once no thread runs the task. For a job whose future has settled. */
  whenStopped(callback: () => void): void {
    if (this.extras?.whenStoppedOutside) {
      this.extras.whenStoppedOutside(callback);
    } else if (this.place === Place.Ring) {
      const earlier = this.extras?.onLeft;
      this.ensureExtras().onLeft = () => {
        earlier?.();
        this.owner.afterForks(this, callback);
      };
    } else {
      this.owner.afterForks(this, callback);
    }
  }

  settled(outcome: Outcome, result: unknown, interrupt: boolean): void {
    this.owner.settled(this, outcome, result, interrupt);
  }
}
