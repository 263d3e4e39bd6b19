import { randomBytes } from 'node:crypto';
import { CancellationError } from '@forkline/core';
import type { Phase } from '@forkline/core/backend';
import type { RemoteJob } from './remote-job.js';

/** The jobs whose futures are open, by id. */
export class OpenJobs extends Map<string, RemoteJob> {
  /** Starts the id of each job that is made here. */
  readonly prefix: string = randomBytes(8).toString('hex');
  readonly phases: Record<Phase, number> = { scheduled: 0, queued: 0, running: 0 };
  readonly #queue: string;
  /** Set at shutdown: which jobs are left in Redis, and not waited for. */
  #leaves: ((job: RemoteJob) => boolean) | undefined;
  #lastSerial = 0;

  constructor(queue: string) {
    super();
    this.#queue = queue;
  }

  /** Ids sort in the order of submission, which is how BullMQ orders the jobs that a worker hands back. */
  nextId(): string {
    return `${this.prefix}-${(++this.#lastSerial).toString(36).padStart(8, '0')}`;
  }

  open(job: RemoteJob): void {
    this.set(job.id, job);
    this.phases[job.stage()]++;
  }

  close(job: RemoteJob): void {
    this.delete(job.id);
    this.phases[job.stage()]--;
  }

  /** Redis has said that it has the job. */
  stored(job: RemoteJob): void {
    job.isStored = true;
    job.onStored?.();
    if (this.#leaves?.(job)) this.#letGo(job);
  }

  /** Stops waiting for each job that it `leaves`, as soon as Redis has it. */
  leave(leaves: (job: RemoteJob) => boolean): void {
    const before = this.#leaves;
    this.#leaves = before ? (job) => before(job) || leaves(job) : leaves;
    for (const job of [...this.values()]) if (job.isStored && leaves(job)) this.#letGo(job);
  }

  #letGo(job: RemoteJob): void {
    const message = `"${this.#queue}" was shut down. Task ${job.id} goes on in Redis: use find() to follow it.`;
    job.leave('cancelled', new CancellationError(message));
  }
}
