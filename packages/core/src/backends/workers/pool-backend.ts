import type { WorkerLostError } from '../../errors.js';
import type { Backend, BackendOwner, BackendView } from '../../executor/backend.js';
import type { Terms } from '../../executor/job.js';
import type { Refusals } from '../../executor/submit-options.js';
import type { Future } from '../../futures/future.js';
import type { Task } from '../../tasks/task.js';
import type { EncodeOptions } from '../../transport/codec/encoder.js';
import { unpack } from '../../transport/codec/parcel.js';
import type { CallMessage, ReplyMessage } from '../../transport/messages.js';
import type { EncodedJob } from './encoded-job.js';
import type { PoolWorker } from './pool-worker.js';
import type { PoolSettings } from './settings.js';
import { type Employer, Supervisor } from './supervisor.js';
import { WorkerSet } from './worker-set.js';

/** A back end with workers of its own, on this machine. It keeps their number; a subclass makes them and gives them jobs. */
export abstract class PoolBackend<J extends EncodedJob = EncodedJob, W extends PoolWorker = PoolWorker>
  implements Backend<J>, Employer<W>
{
  abstract readonly refusals: Refusals;
  readonly retries = false;
  abstract readonly view: BackendView;
  readonly owner: BackendOwner;
  readonly settings: PoolSettings;
  readonly workers = new WorkerSet<W>();
  readonly supervisor: Supervisor<W>;

  constructor(owner: BackendOwner, settings: PoolSettings) {
    this.owner = owner;
    this.settings = settings;
    this.supervisor = new Supervisor({ settings, owner, workers: this.workers, employer: this });
  }

  abstract get size(): number;
  abstract get concurrency(): number;
  abstract get isBusy(): boolean;
  abstract get isPaused(): boolean;
  abstract createJob(task: Task, future: Future<unknown>, terms: Terms): J;
  abstract offer(job: J): void;
  abstract withdraw(job: J): boolean;
  abstract interrupt(job: J): void;
  abstract jobs(): J[];
  abstract firstWaiting(): J | undefined;
  abstract depth(least: number): number;
  abstract collect(): void;
  abstract wake(): void;
  abstract pause(isPaused: boolean): void;
  abstract startWorker(index: number): W;
  abstract hasJobs(worker: W): boolean;
  abstract expectsWork(): boolean;
  abstract workerEnded(worker: W, error: WorkerLostError): J[];

  demand(): void {
    const isComplete =
      this.workers.serving.length >= this.settings.maxThreads && this.owner.affinities.seats.size === 0;
    if (!isComplete) this.supervisor.taskQueued();
  }

  /** Answers a worker's `host()`. A failure that its caller can no longer hear of is reported. */
  protected async answer(
    worker: W,
    call: CallMessage,
    send: (reply: ReplyMessage) => void,
    encoding?: EncodeOptions,
  ): Promise<void> {
    const reply = await this.settings.exposed.answer(call, encoding);
    if (this.workers.all.includes(worker)) send(reply);
    else if (!reply.succeeded) this.settings.reportError(unpack(reply.parcel));
  }

  workerRemoved(_worker: W): void {
    this.wake();
  }

  close(): boolean {
    if (this.workers.serving.length > 0) this.supervisor.retireAll();
    return this.workers.all.length === 0;
  }
}
