import type { Job } from '../../executor/job.js';

interface WorkerJobs<J> {
  /** Those that have no slot, oldest first. */
  readonly waiting: Set<J>;
  inRing: number;
}

/** The jobs that are each for one worker, as those of a broadcast are. */
export class Assignments<J extends Job> {
  /** How many have no slot. */
  waiting = 0;
  inRing = 0;
  readonly #jobs = new Set<J>();
  readonly #byWorker = new Map<number | undefined, WorkerJobs<J>>();

  get size(): number {
    return this.#jobs.size;
  }

  add(job: J): void {
    const jobs = this.#byWorker.get(job.terms.worker) ?? { waiting: new Set<J>(), inRing: 0 };
    this.#byWorker.set(job.terms.worker, jobs);
    this.#jobs.add(job);
    jobs.waiting.add(job);
    this.waiting++;
  }

  delete(job: J): void {
    const jobs = this.#byWorker.get(job.terms.worker) as WorkerJobs<J>;
    this.#jobs.delete(job);
    if (jobs.waiting.delete(job)) this.waiting--;
    else jobs.inRing--;
    this.inRing = this.#jobs.size - this.waiting;
    if (jobs.waiting.size + jobs.inRing === 0) this.#byWorker.delete(job.terms.worker);
  }

  /** Offers waiting jobs to `giveSlot` until it says no. The limit keeps a thread that is stuck from filling the ring. */
  publish(mostForOneThread: number, giveSlot: (job: J) => boolean): void {
    for (const jobs of this.#byWorker.values()) {
      for (const job of jobs.waiting) {
        if (jobs.inRing >= mostForOneThread) break;
        if (!giveSlot(job)) return;
        jobs.waiting.delete(job);
        jobs.inRing++;
        this.inRing++;
        this.waiting--;
      }
    }
  }

  [Symbol.iterator](): Iterator<J> {
    return this.#jobs.values();
  }
}
