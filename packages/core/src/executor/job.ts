import type { RetryOptions, SubmitOptions } from '../futures/executor-service.js';
import type { Future, FutureDriver, Outcome, Phase } from '../futures/future.js';
import type { ErrorSink } from '../futures/unread.js';
import { now } from '../support/clock.js';
import type { HeapItem } from '../support/heap.js';
import type { Task } from '../tasks/task.js';
import type { AttemptFacts, TaskFacts, TraceFacts } from '../telemetry/facts.js';
import { beginTrace, type TaskTrace, type TraceOrigin } from '../telemetry/spans/tracing.js';
import type { Affinity } from './affinities.js';
import { Attempts } from './attempts.js';
import type { StreamBuffer } from './task-stream.js';

/**
 * Where a job is. It goes Nowhere → (Held →) (KeyQueue →) Offered → Nowhere, or Nowhere → Outside → Nowhere, and from a
 * failed attempt by Backoff to Offered again. Its future can settle anywhere; a job that a worker has taken then stays
 * Offered until the worker lets go.
 */
export enum Place {
  Nowhere,
  /** With the scheduler, until it is due. */
  Held,
  /** Behind an earlier task of its key. */
  KeyQueue,
  /** With the back end. */
  Offered,
  /** Between two attempts. It is still the first of its key. */
  Backoff,
  /** Not with the back end, by the rejection policy. */
  Outside,
}

/** How far the back end has come with a job. `Ended`: its outcome is known there, and has yet to be read. */
export type Stage = Phase | 'ended';

/** What was asked for a job. Jobs with no options share one, so that a queued task is small. */
export interface Terms {
  readonly priority: number;
  readonly key: string | number | undefined;
  readonly affinity: Affinity | undefined;
  readonly timeoutMs: number | undefined;
  readonly attributes: SubmitOptions['attributes'];
  readonly attempts: Attempts | undefined;
  /** Whether it is a run of a series. */
  readonly repeats: boolean;
  /** When it began, or will begin, to wait for a worker, if that is later than its submission. */
  readonly dueAt: number | undefined;
  readonly stream: StreamBuffer | undefined;
  /** For a part of a broadcast, which is no part of the queue: the index of the one worker that may run it. */
  readonly worker: number | undefined;
}

export const PLAIN: Terms = {
  priority: 0,
  key: undefined,
  affinity: undefined,
  timeoutMs: undefined,
  attributes: undefined,
  attempts: undefined,
  repeats: false,
  dueAt: undefined,
  stream: undefined,
  worker: undefined,
};

/** The options must have been checked. */
export function termsOf(options: SubmitOptions | undefined, retry: RetryOptions | undefined): Terms {
  const timeoutMs = options?.timeoutMs ?? Infinity;
  return {
    priority: options?.priority ?? 0,
    key: options?.key,
    affinity: options?.affinity === undefined ? undefined : { key: options.affinity, seat: 0 },
    timeoutMs: timeoutMs < Infinity ? Math.max(0, timeoutMs) : undefined,
    attributes: options?.attributes && Object.assign({}, options.attributes),
    attempts: retry && retry.attempts > 1 ? new Attempts(retry) : undefined,
    repeats: false,
    dueAt: undefined,
    stream: undefined,
    worker: undefined,
  };
}

/** The executor, as a job's future reaches it. */
export interface JobOwner {
  readonly errorSink: ErrorSink;
  settled(job: Job, outcome: Outcome, result: unknown, interrupt: boolean): void;
  whenStopped(job: Job, callback: () => void): void;
  interrupt(job: Job): void;
}

/** One submission to an executor. Each back end has a subclass, which holds the arguments in its own form. */
export abstract class Job implements FutureDriver, TaskFacts, HeapItem {
  // Fields are declared and then assigned, here and in subclasses, as V8 calls a function for each class that has real ones.
  declare readonly owner: JobOwner;
  declare readonly task: Task;
  declare readonly future: Future<unknown>;
  declare terms: Terms;
  declare submittedAt: number;
  declare startedAt: number;
  declare endedAt: number;
  declare interruptedAt: number | undefined;
  declare threadId: number;
  /** The order of arrival in the queue. */
  declare sequence: number;
  declare place: Place;
  declare heapIndex: number;
  declare previous: this | undefined;
  declare next: this | undefined;
  declare tracing: TaskTrace | undefined;

  constructor(owner: JobOwner, task: Task, future: Future<unknown>, terms: Terms) {
    this.owner = owner;
    this.task = task;
    this.future = future;
    this.terms = terms;
    this.submittedAt = now();
    this.startedAt = this.endedAt = this.sequence = 0;
    this.threadId = this.heapIndex = -1;
    this.place = Place.Nowhere;
    this.interruptedAt = this.previous = this.next = this.tracing = undefined;
  }

  /**
   * Copies the arguments for one attempt, or throws and changes nothing. Before the caller returns, the job is offered,
   * {@link keep}s them or {@link release}s them. `mayGoNow` says that it is expected to be offered.
   */
  abstract capture(args: readonly unknown[], options: SubmitOptions | undefined, mayGoNow: boolean): void;

  /** Keeps the captured arguments for an offer that comes later. */
  keep(_isForLong: boolean): void {}

  /** Lets go of all that it holds for an attempt. */
  release(): void {}

  /** For a job that is offered. */
  abstract stage(): Stage;

  /** Makes sure that the job never starts, unless it has. Returns whether it did; the caller must then settle the future. */
  abstract preventStart(): boolean;

  /** Delivers the reports that have been made but have not arrived. */
  collectReports(): void {}

  /** The reader of a streamed job has taken an item. */
  itemRead(): void {}

  /** The executor has fixed the outcome of this attempt. A worker may still be at it. */
  conclude(_succeeded: boolean): void {}

  /** For a job that has left the back end: calls `callback` once nothing that it started is running. */
  afterLastWork(callback: () => void): void {
    callback();
  }

  beginTrace(executor: string, origin: TraceOrigin | undefined): void {
    this.tracing = beginTrace(this, executor, this.terms.attributes, origin);
  }

  /** Changes some of its terms. */
  amend(terms: Partial<Terms>): void {
    this.terms = { ...this.terms, ...terms };
  }

  /** Forgets the attempt that has ended. */
  reset(): void {
    this.startedAt = 0;
    this.endedAt = 0;
    this.interruptedAt = undefined;
    this.threadId = -1;
  }

  get errorSink(): ErrorSink {
    return this.owner.errorSink;
  }

  get priority(): number {
    return this.terms.priority;
  }

  get key(): string | number | undefined {
    return this.terms.key;
  }

  get affinity(): string | number | undefined {
    return this.terms.affinity?.key;
  }

  /** For an offered job with an affinity: the seat whose worker alone may run it. */
  get seat(): number | undefined {
    return this.terms.affinity?.seat;
  }

  get timeoutMs(): number | undefined {
    return this.terms.timeoutMs;
  }

  get attributes(): SubmitOptions['attributes'] {
    return this.terms.attributes;
  }

  get repeats(): boolean {
    return this.terms.repeats;
  }

  get isPinned(): boolean {
    return this.terms.worker !== undefined;
  }

  get queuedAt(): number {
    return this.terms.dueAt ?? this.submittedAt;
  }

  get waitMs(): number {
    return this.startedAt - this.queuedAt;
  }

  get failedAttempts(): readonly AttemptFacts[] | undefined {
    return this.terms.attempts?.failed;
  }

  get trace(): TraceFacts | undefined {
    return this.tracing?.facts;
  }

  /** `images.resize (task 12)`, for messages. */
  get title(): string {
    return `${this.task.name} (task ${this.future.id})`;
  }

  phase(): Phase {
    if (this.place === Place.Held || this.place === Place.Backoff) return 'scheduled';
    if (this.place !== Place.Offered) return this.startedAt > 0 ? 'running' : 'queued';
    const stage = this.stage();
    return stage === 'ended' ? 'running' : stage;
  }

  interrupt(): void {
    if (this.startedAt > 0) this.owner.interrupt(this);
  }

  whenStopped(callback: () => void): void {
    this.owner.whenStopped(this, callback);
  }

  settled(outcome: Outcome, result: unknown, interrupt: boolean): void {
    this.owner.settled(this, outcome, result, interrupt);
  }
}
