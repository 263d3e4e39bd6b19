import type { Job } from '../../executor/job.js';
import { precedes } from '../../executor/job-queue.js';
import { Heap } from '../../support/heap.js';
import { LinkedList } from '../../support/linked-list.js';

/** Jobs that wait for a worker to have room. The usual ones, in order and of no priority, skip the heap. */
export class Backlog<J extends Job> {
  size = 0;
  readonly #usual = new LinkedList<J>();
  readonly #others = new Heap<J>(precedes);

  add(job: J): void {
    const { last } = this.#usual;
    if (job.priority === 0 && (last === undefined || last.sequence < job.sequence)) this.#usual.push(job);
    else this.#others.add(job);
    this.size++;
  }

  remove(job: J): void {
    if (job.heapIndex < 0) this.#usual.remove(job);
    else this.#others.remove(job);
    this.size--;
  }

  peek(): J | undefined {
    const usual = this.#usual.first;
    const other = this.#others.peek();
    return other && (!usual || precedes(other, usual)) ? other : usual;
  }

  /** Roughly from the front. */
  *[Symbol.iterator](): Generator<J> {
    yield* this.#others.items;
    yield* this.#usual;
  }
}
