import { setImmediate } from 'node:timers/promises';
import type { Job } from 'bullmq';

interface Arrival {
  readonly job: Job;
  readonly check: Promise<boolean> | undefined;
  resolve(isCancelled: boolean): void;
  reject(error: unknown): void;
}

function inQueueOrder({ job: a }: Arrival, { job: b }: Arrival): number {
  return a.priority - b.priority || a.timestamp - b.timestamp || ((a.id as string) < (b.id as string) ? -1 : 1);
}

/**
 * Keeps the jobs that a worker starts in the order of the queue. Two things would upset it.
 *
 * BullMQ fetches by two routes, and one passes its jobs on sooner. So the jobs that arrive in one turn of the event loop
 * are sorted, and go on together, which also spares waking a thread for each.
 *
 * While jobs are on their way back to Redis, later ones can be on their way here. So until Redis has them all, every job
 * that arrives goes back too, and none of them frees its place for another fetch.
 */
export class StartOrder {
  #batch: Arrival[] = [];
  #lastRelease: Promise<void> | undefined;
  readonly #returning = new Set<Promise<unknown>>();

  /** Whether a job whose turn has come must be handed back, because earlier ones are. */
  get isHandingBack(): boolean {
    return this.#returning.size > 0;
  }

  /** Gives the answer of `check`, or false, when it is the job's turn. No later job goes on before that. */
  enter(job: Job, check: Promise<boolean> | undefined): Promise<boolean> {
    // It may fail before its batch is released.
    check?.catch(() => {});
    return new Promise((resolve, reject) => {
      const isFirst = this.#batch.push({ job, check, resolve, reject }) === 1;
      if (isFirst) this.#lastRelease = this.#release(this.#lastRelease);
    });
  }

  /** Puts the job at the front of its priority, where Redis sorts by id. Resolves once no job is on its way back. */
  async handBack(job: Job): Promise<void> {
    const returned = job.moveToWait(job.token).finally(async () => {
      // What Redis gave out before it had this job must have had its turn.
      await setImmediate();
      await this.#lastRelease;
      await setImmediate();
      this.#returning.delete(returned);
    });
    this.#returning.add(returned);
    while (this.#returning.size > 0) await Promise.allSettled(this.#returning);
    await returned;
  }

  async #release(earlier: Promise<void> | undefined): Promise<void> {
    await setImmediate();
    const batch = this.#batch.sort(inQueueOrder);
    this.#batch = [];
    await earlier;
    for (const { check, resolve, reject } of batch) {
      if (check) await check.then(resolve, reject);
      else resolve(false);
    }
  }
}
