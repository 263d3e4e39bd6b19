import type { BackendOwner } from '../../executor/backend.js';
import { Place, type Stage, type Terms } from '../../executor/job.js';
import type { SubmitOptions } from '../../futures/executor-service.js';
import type { Future } from '../../futures/future.js';
import type { Task } from '../../tasks/task.js';
import type { EncodeOptions } from '../../transport/codec/encoder.js';
import { State } from '../../transport/slot-layout.js';
import type { Slots } from '../../transport/slots.js';
import { EncodedJob } from '../workers/encoded-job.js';
import type { WorkerSet } from '../workers/worker-set.js';
import type { PoolThread } from './pool-thread.js';

/** What the jobs of one pool share. */
export interface Ring {
  readonly owner: BackendOwner;
  readonly slots: Slots;
  readonly workers: WorkerSet<PoolThread>;
  /** The job in each slot. */
  readonly occupants: (RingJob | undefined)[];
  /** How to encode the arguments of a job that is about to be offered, and those of one with a transfer. */
  readonly direct: EncodeOptions;
  transferOptions(transfer: SubmitOptions['transfer'], mayGoNow: boolean): EncodeOptions;
  /** Whether a ticket must not be given to a job. */
  isReserved?(ticket: number): boolean;
}

/** A job for a pool's threads. While it is offered it is in the backlog, or in a slot of the shared ring. */
export class RingJob extends EncodedJob {
  declare ticket: number;
  /** The slot that it has, or last had. */
  declare slot: number;
  declare private readonly ring: Ring;

  constructor(ring: Ring, task: Task, future: Future<unknown>, terms: Terms) {
    super(ring.owner, task, future, terms);
    this.ticket = this.slot = 0;
    this.ring = ring;
  }

  get isInRing(): boolean {
    return this.place === Place.Offered && this.ring.occupants[this.slot] === this;
  }

  stage(): Stage {
    const { slots } = this.ring;
    if (!this.isInRing || !slots.hasStarted(this.slot)) return 'queued';
    return slots.stateOf(this.slot) === State.Done ? 'ended' : 'running';
  }

  /** It works even if a thread has claimed the job. */
  preventStart(): boolean {
    if (!this.isInRing) return this.startedAt === 0;
    const hasStarted = this.ring.slots.withdraw(this.slot);
    if (hasStarted) this.readStart();
    return !hasStarted;
  }

  /** In a fork/join pool any thread may have made them. */
  override collectReports(): void {
    if (this.stage() === 'queued') return;
    for (const thread of this.ring.workers.all) thread.drainMessages();
    this.notes?.readReportCells(this);
  }

  override itemRead(): void {
    if (this.isInRing) this.ring.slots.takeItem(this.slot);
  }

  override conclude(_succeeded: boolean): void {
    if (this.terms.stream && this.interruptedAt === undefined && this.isInRing) this.ring.slots.abandon(this.slot);
  }

  /** Copies the start time and the thread of a job in the ring from shared memory, unless its outcome has fixed them. */
  readStart(): void {
    if (this.endedAt > 0) return;
    const { slots, workers } = this.ring;
    this.startedAt = slots.startedAt(this.slot);
    if (this.startedAt > 0) this.threadId = workers.at(slots.ownerOf(this.slot))?.threadId ?? -1;
  }

  protected encodeOptions(transfer: SubmitOptions['transfer'], mayGoNow: boolean): EncodeOptions | undefined {
    if (transfer) return this.ring.transferOptions(transfer, mayGoNow);
    return mayGoNow ? this.ring.direct : undefined;
  }
}
