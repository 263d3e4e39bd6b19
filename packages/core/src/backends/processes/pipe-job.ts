import type { BackendOwner } from '../../executor/backend.js';
import type { Stage } from '../../executor/job.js';
import type { EncodeOptions } from '../../transport/codec/encoder.js';
import type { Region } from '../../transport/codec/format.js';
import { type Frame, LEAVES_PROCESS } from '../../transport/pipes/frames.js';
import type { ToChildTask } from '../../transport/pipes/messages.js';
import { giveBack, LEAST_SPARE_BYTES, takeMemory } from '../../transport/pipes/spare-memory.js';
import { EncodedJob } from '../workers/encoded-job.js';

/** The child that a job has been sent to. */
export interface Holder {
  stageOf(job: PipeJob): Stage;
  /** Takes the job back unless the child has claimed it, and returns whether it did. */
  takeBack(job: PipeJob): boolean;
  readNow(): void;
  tell(job: PipeJob, message: ToChildTask): void;
  /** Asks the job to stop. */
  interrupt(job: PipeJob): void;
}

/** A job for a pool's processes. It keeps its arguments until it ends, as it may be taken back and sent to another. */
export class PipeJob extends EncodedJob {
  declare readonly owner: BackendOwner;
  holder: Holder | undefined;
  ticket = 0;
  /** The result, from its arrival until it is read. */
  outcome: Frame | undefined;
  waitingOn: string | undefined;
  /** Set when it must not be let through the gate. */
  isBarred = false;
  /** Set once a child has died that had it, unstarted. */
  isSuspect = false;
  /** Where large arguments are saved. */
  #memory: Region | undefined;

  stage(): Stage {
    return this.holder?.stageOf(this) ?? 'queued';
  }

  preventStart(): boolean {
    if (this.holder?.takeBack(this) === false) this.isBarred = this.stage() === 'queued';
    return this.startedAt === 0;
  }

  override collectReports(): void {
    if (this.stage() === 'running') this.holder?.readNow();
  }

  override itemRead(): void {
    this.holder?.tell(this, { type: 'item-read' });
  }

  override conclude(_succeeded: boolean): void {
    if (this.terms.stream) this.holder?.tell(this, { type: 'abandon' });
  }

  override reset(): void {
    super.reset();
    this.isBarred = this.isSuspect = false;
    this.waitingOn = undefined;
  }

  /** Call when a child has answered. If another child's pipe still has the arguments, that child will skip them. */
  giveBackArgs(): void {
    if (this.#memory) giveBack(this.#memory);
    this.#memory = undefined;
  }

  override release(): void {
    super.release();
    this.#memory = undefined;
  }

  protected override save(source: Int32Array, isForLong: boolean): void {
    if (4 * this.words < LEAST_SPARE_BYTES) {
      super.save(source, isForLong);
      return;
    }
    this.#memory = takeMemory(4 * this.words);
    this.savedArgs = this.#memory.words;
    this.start = 0;
    this.savedArgs.set(source.subarray(0, this.words));
  }

  /** A transferred buffer is copied, and a port is refused where it stands in the arguments. */
  protected encodeOptions(): EncodeOptions {
    return LEAVES_PROCESS;
  }
}
