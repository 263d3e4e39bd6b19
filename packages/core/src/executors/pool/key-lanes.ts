import { LinkedList } from '../../support/linked-list.js';
import type { Job } from './job.js';

/** Keeps the tasks of one key in single file. A key has a lane for as long as one of its tasks is queued or running. */
export class KeyLanes {
  /** Jobs that wait behind another of their key. */
  size = 0;
  readonly #lanes = new Map<unknown, LinkedList<Job>>();

  isTaken(key: unknown): boolean {
    return this.#lanes.has(key);
  }

  /** Returns true if the job may go on to the queue, and false if it now waits here. */
  enter(job: Job): boolean {
    const lane = this.#lanes.get(job.key);
    if (lane) {
      lane.push(job);
      this.size++;
    } else {
      this.#lanes.set(job.key, new LinkedList());
    }
    return !lane;
  }

  /** Removes a job that waits here. */
  remove(job: Job): void {
    this.#lanes.get(job.key)?.remove(job);
    this.size--;
  }

  /** Call when the job at the front of a lane has left the pool. Returns the one whose turn it is. */
  advance(job: Job): Job | undefined {
    const next = this.#lanes.get(job.key)?.first;
    if (next) this.remove(next);
    else this.#lanes.delete(job.key);
    return next;
  }

  *[Symbol.iterator](): Generator<Job> {
    for (const lane of this.#lanes.values()) yield* lane;
  }
}
