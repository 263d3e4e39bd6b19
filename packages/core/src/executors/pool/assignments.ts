import type { Job } from './job.js';
import type { PoolThread } from './pool-thread.js';

interface ThreadJobs {
  /** Those that have no slot, oldest first. */
  readonly waiting: Set<Job>;
  inRing: number;
}

/** The jobs that are each for one thread, as those of a broadcast are. */
export class Assignments {
  /** How many have no slot. */
  waiting = 0;
  readonly #jobs = new Set<Job>();
  readonly #byThread = new Map<PoolThread | undefined, ThreadJobs>();

  get size(): number {
    return this.#jobs.size;
  }

  get inRing(): number {
    return this.#jobs.size - this.waiting;
  }

  add(job: Job): void {
    const jobs = this.#byThread.get(job.extras?.thread) ?? { waiting: new Set(), inRing: 0 };
    this.#byThread.set(job.extras?.thread, jobs);
    this.#jobs.add(job);
    jobs.waiting.add(job);
    this.waiting++;
  }

  delete(job: Job): void {
    const jobs = this.#byThread.get(job.extras?.thread) as ThreadJobs;
    this.#jobs.delete(job);
    if (jobs.waiting.delete(job)) this.waiting--;
    else jobs.inRing--;
    if (jobs.waiting.size + jobs.inRing === 0) this.#byThread.delete(job.extras?.thread);
  }

  /** Offers waiting jobs to `giveSlot` until it says no. The limit keeps a thread that is stuck from filling the ring. */
  publish(mostForOneThread: number, giveSlot: (job: Job) => boolean): void {
    for (const jobs of this.#byThread.values()) {
      for (const job of jobs.waiting) {
        if (jobs.inRing >= mostForOneThread) break;
        if (!giveSlot(job)) return;
        jobs.waiting.delete(job);
        jobs.inRing++;
        this.waiting--;
      }
    }
  }

  [Symbol.iterator](): Iterator<Job> {
    return this.#jobs.values();
  }
}
