import type { Job } from './job.js';

/** A first-in, first-out list linked through the jobs themselves, so any job leaves it in constant time. */
export class JobList {
  first: Job | undefined;
  #last: Job | undefined;

  push(job: Job): void {
    job.previous = this.#last;
    if (this.#last) this.#last.next = job;
    else this.first = job;
    this.#last = job;
  }

  remove(job: Job): void {
    if (job.previous) job.previous.next = job.next;
    else this.first = job.next;
    if (job.next) job.next.previous = job.previous;
    else this.#last = job.previous;
    job.previous = undefined;
    job.next = undefined;
  }

  /** Whether `job` arrived after all that are here. */
  canAppend(job: Job): boolean {
    return this.#last === undefined || this.#last.sequence < job.sequence;
  }

  *[Symbol.iterator](): Generator<Job> {
    for (let job = this.first; job; job = job.next) yield job;
  }
}
