import { Heap } from '../../support/heap.js';
import { LinkedList } from '../../support/linked-list.js';
import type { Job } from './job.js';

/** The queue's order: higher priority first, then first come. */
export function precedes(a: Job, b: Job): boolean {
  return a.priority === b.priority ? a.sequence < b.sequence : a.priority > b.priority;
}

/** Jobs that wait for a place in the ring. The usual ones, in order and of no priority, skip the heap. */
export class Backlog {
  size = 0;
  readonly #usual = new LinkedList<Job>();
  readonly #others = new Heap<Job>(precedes);

  add(job: Job): void {
    const { last } = this.#usual;
    if (job.priority === 0 && (last === undefined || last.sequence < job.sequence)) this.#usual.push(job);
    else this.#others.add(job);
    this.size++;
  }

  remove(job: Job): void {
    if (job.heapIndex < 0) this.#usual.remove(job);
    else this.#others.remove(job);
    this.size--;
  }

  peek(): Job | undefined {
    const usual = this.#usual.first;
    const other = this.#others.peek();
    return other && (!usual || precedes(other, usual)) ? other : usual;
  }

  /** Roughly from the front. */
  *[Symbol.iterator](): Generator<Job> {
    yield* this.#others.items;
    yield* this.#usual;
  }
}
