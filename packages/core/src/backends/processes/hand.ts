import type { BackendOwner } from '../../executor/backend.js';
import type { Stage } from '../../executor/job.js';
import { now } from '../../support/clock.js';
import { guarded } from '../../support/warn.js';
import { decode } from '../../transport/codec/decoder.js';
import { Field, type Frame, FrameFlag, type FrameWriter, Kind } from '../../transport/pipes/frames.js';
import type { Claim, PoolLedger } from '../../transport/pipes/ledger.js';
import type { FromChildTask, ToChildTask } from '../../transport/pipes/messages.js';
import type { PoolSettings } from '../workers/settings.js';
import type { Holder, PipeJob } from './pipe-job.js';

/** The most that is sent to a child beyond what it can run at once: in tasks, in their time, and in their bytes. */
const AHEAD = { tasks: 256, ms: 4, bytes: 2 * 2 ** 20 };

/** The back end, as a hand sees it. */
export interface HandOwner {
  readonly owner: BackendOwner;
  readonly settings: PoolSettings;
  /** A job has been taken back from a child. */
  returned(job: PipeJob): void;
  /** A job's outcome has arrived. */
  arrived(job: PipeJob): void;
  wake(): void;
}

interface Parts {
  readonly host: HandOwner;
  readonly threadId: number;
  readonly ledger: PoolLedger;
  readonly writer: FrameWriter;
  /** What has been written to the child, and waits for room in the pipe. */
  unsentBytes(): number;
  readNow(): void;
  /** The frame of which only a part has come. */
  arriving(): Frame | undefined;
}

/** The jobs that one child has been sent, until their outcomes arrive. Those up to its claim are its own for good. */
export class Hand implements Holder {
  /** By ticket, oldest first. */
  readonly jobs = new Map<number, PipeJob>();
  completed = 0;
  /** When it last finished a job, or was given one that it had room for. */
  lastActiveAt = 0;
  /** Set from when it has left a job unclaimed that it had room for, until it next speaks. */
  isHeldUp = false;
  /** No job that may be unclaimed has a lower priority. */
  floor = Infinity;
  readonly #parts: Parts;
  readonly #functions = new Set<number>();
  #lastTicket = 0;
  /** Every job up to this ticket is claimed. The child may be further. */
  #claimed = 0;
  /** How many jobs may be sent ahead. It grows with each short task, and a recall ends it. */
  #reach = 0;
  #words = 0;
  #busyMs = 0;
  #busyUntil = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get size(): number {
    return this.jobs.size;
  }

  /** Whether a job that is sent now would start now. */
  get isFree(): boolean {
    return this.jobs.size < this.#parts.host.settings.tasksPerThread;
  }

  /** How many jobs it has beyond those that it can run at once. */
  get ahead(): number {
    return this.jobs.size - this.#parts.host.settings.tasksPerThread;
  }

  /** The size of its jobs' arguments. */
  get bytes(): number {
    return 4 * this.#words;
  }

  /** Whether it may be sent a job. What is taken back stays in the pipe, and would pile up for a child that does not read. */
  takes(isAhead: boolean): boolean {
    const hasRoom = this.isFree || (isAhead && this.ahead < this.#reach && this.bytes < AHEAD.bytes);
    return hasRoom && this.#parts.unsentBytes() < this.bytes + AHEAD.bytes;
  }

  /** Whether it may have an unclaimed job that another child could run. */
  get hasMovable(): boolean {
    if (this.#claimed === this.#lastTicket) return false;
    for (const job of this.jobs.values()) {
      if (job.ticket > this.#claimed && !job.isPinned && job.seat === undefined) return true;
    }
    return false;
  }

  /** The job goes at the next {@link flush}. */
  send(job: PipeJob, hasFollowers: boolean): void {
    const { writer } = this.#parts;
    const fn = job.task._function;
    if (!this.#functions.has(fn.id)) {
      this.#functions.add(fn.id);
      writer.message(0, { type: 'function', fn });
    }
    if (this.isFree) this.lastActiveAt = now();
    job.holder = this;
    job.ticket = ++this.#lastTicket;
    this.jobs.set(job.ticket, job);
    this.#words += job.words;
    this.floor = Math.min(this.floor, job.priority);
    writer.begin(Kind.Task, job.ticket, this.#flagsOf(job) | (hasFollowers ? FrameFlag.HasFollowers : 0));
    writer.set(Field.FunctionId, fn.id);
    writer.set(Field.Serial, job.future._serial);
    writer.set(Field.CarrierAt, job.carrierAt);
    writer.end(job.savedArgs, job.start, job.words);
  }

  flush(): void {
    this.#parts.writer.flush();
  }

  readNow(): void {
    this.#parts.readNow();
  }

  tell(job: PipeJob, message: ToChildTask): void {
    if (job.outcome) return;
    this.#parts.writer.message(job.ticket, message);
    this.flush();
  }

  interrupt(job: PipeJob): void {
    if (job.outcome) return;
    const interrupted = [...this.jobs.values()].filter((each) => each.interruptedAt !== undefined);
    this.#parts.ledger.setInterrupted(interrupted.map((each) => each.ticket));
    this.tell(job, { type: 'interrupt' });
  }

  /** Takes back every job that the child has not claimed. It can then start none until it is sent more. */
  recall(): void {
    this.floor = Infinity;
    if (this.#claimed === this.#lastTicket) return;
    this.#learn(this.#parts.ledger.recall(this.#lastTicket));
    for (const job of this.jobs.values()) {
      if (job.ticket <= this.#claimed) continue;
      this.#reach = 0;
      this.release(job);
      this.#parts.host.returned(job);
    }
    this.#claimed = this.#lastTicket;
  }

  takeBack(job: PipeJob): boolean {
    if (job.ticket > this.#claimed) this.recall();
    return job.holder === undefined;
  }

  /** Forgets a job that has no outcome. */
  release(job: PipeJob): void {
    this.#remove(job);
    job.holder = undefined;
  }

  /** Brings the starts of the jobs up to date, and returns the job whose function has yet to return, if that is known. */
  look(): PipeJob | undefined {
    if (this.jobs.size === 0) return undefined;
    const claim = this.#parts.ledger.claim();
    this.#learn(claim);
    // A job before the claimed one has announced its start, or has ended.
    const [first] = this.jobs.values();
    if (first.ticket < claim.ticket) this.readNow();
    const job = this.jobs.get(claim.ticket);
    return job && job.startedAt > 0 && !claim.isAwaiting ? job : undefined;
  }

  /** How many of its jobs the child has not claimed. */
  countUnclaimed(): number {
    if (this.#claimed < this.#lastTicket) this.#learn(this.#parts.ledger.claim());
    return this.#lastTicket - this.#claimed;
  }

  /** No more jobs than this are unclaimed. It costs no system call. */
  get mostUnclaimed(): number {
    return this.#lastTicket - this.#claimed;
  }

  stageOf(job: PipeJob): Stage {
    if (!job.outcome && job.startedAt === 0) this.look();
    else if (!job.outcome && now() - job.startedAt >= (job.timeoutMs ?? Infinity)) this.readNow();
    if (this.hasEnded(job)) return 'ended';
    return job.startedAt > 0 ? 'running' : 'queued';
  }

  /** Whether its outcome has come, or has begun to. */
  hasEnded(job: PipeJob): boolean {
    const arriving = this.#parts.arriving();
    return job.outcome !== undefined || (arriving?.kind === Kind.Done && arriving.ticket === job.ticket);
  }

  /** The time that it has spent with at least one task, up to `time`. */
  busyMs(time: number): number {
    let since = time;
    for (const job of this.jobs.values()) {
      if (job.ticket > this.#claimed) break;
      if (job.startedAt > 0) since = Math.min(since, job.startedAt);
    }
    return this.#busyMs + Math.max(0, time - Math.max(since, this.#busyUntil));
  }

  receive(frame: Frame): void {
    const job = this.jobs.get(frame.ticket);
    if (job === undefined) return;
    this.#claimed = Math.max(this.#claimed, job.ticket);
    if (frame.kind === Kind.Done) {
      this.#finish(job, frame);
    } else if (frame.kind === Kind.Started) {
      this.#markStarted(job, frame.get(Field.StartedAt));
      if (job.timeoutMs !== undefined) this.#parts.host.owner.started(job);
    } else {
      const note = decode(frame.region, frame.valueAt) as FromChildTask;
      if (note.type === 'ask') this.#answerLater(job);
      else if (note.type === 'waiting') job.waitingOn = note.on;
      else job.ensureNotes().apply(job, 0, note);
    }
  }

  close(): void {
    this.#parts.ledger.close();
  }

  #flagsOf({ terms }: PipeJob): number {
    const { hooks, tasksPerThread } = this.#parts.host.settings;
    let flags = hooks.beforeExecute ? FrameFlag.Gated : 0;
    // The ledger has only the latest start.
    if (terms.timeoutMs !== undefined || tasksPerThread > 1) flags |= FrameFlag.Announced;
    if (terms.stream) flags |= FrameFlag.Stream;
    if (terms.worker !== undefined) flags |= FrameFlag.Pinned;
    return flags;
  }

  #learn({ ticket, startedAt }: Claim): void {
    this.#claimed = Math.max(this.#claimed, ticket);
    const job = this.jobs.get(ticket);
    if (job?.startedAt === 0 && startedAt > 0) this.#markStarted(job, startedAt);
  }

  #markStarted(job: PipeJob, time: number): void {
    if (job.endedAt > 0) return;
    job.startedAt = time;
    if (time > 0) job.threadId = this.#parts.threadId;
  }

  #answerLater(job: PipeJob): void {
    const { host } = this.#parts;
    const { beforeExecute } = host.settings.hooks;
    const isWanted = (): boolean => job.holder === this && !job.future.isDone() && !job.isBarred;
    host.owner.later(() => {
      if (beforeExecute && isWanted()) guarded('beforeExecute', () => beforeExecute(job.task, job.future));
      if (job.holder !== this) return;
      if (isWanted()) this.#markStarted(job, now());
      this.tell(job, { type: isWanted() ? 'go' : 'refuse' });
    });
    host.wake();
  }

  #finish(job: PipeJob, frame: Frame): void {
    const [startedAt, endedAt] = [frame.get(Field.StartedAt), frame.get(Field.EndedAt)];
    this.#markStarted(job, startedAt);
    this.#busyMs = this.busyMs(endedAt);
    this.#busyUntil = this.lastActiveAt = endedAt;
    this.#reach = Math.min(this.#reach + 1, AHEAD.tasks, Math.floor(AHEAD.ms / (endedAt - startedAt)));
    this.completed++;
    this.#remove(job);
    job.outcome = frame;
    this.#parts.host.arrived(job);
  }

  #remove(job: PipeJob): void {
    this.jobs.delete(job.ticket);
    this.#words -= job.words;
    if (this.jobs.size === 0) this.floor = Infinity;
  }
}
