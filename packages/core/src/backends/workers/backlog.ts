import type { Job } from '../../executor/job.js';
import { precedes } from '../../executor/job-queue.js';
import { Heap } from '../../support/heap.js';
import { LinkedList } from '../../support/linked-list.js';

/** Jobs in the queue's order. The usual ones, which come in order and have no priority, skip the heap. */
class Line<J extends Job> {
  readonly #usual = new LinkedList<J>();
  readonly #others = new Heap<J>(precedes);

  add(job: J): void {
    const { last } = this.#usual;
    if (job.priority === 0 && (last === undefined || last.sequence < job.sequence)) this.#usual.push(job);
    else this.#others.add(job);
  }

  remove(job: J): void {
    if (job.heapIndex < 0) this.#usual.remove(job);
    else this.#others.remove(job);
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

/** Jobs that wait for a worker to have room: for any, or for the one in their seat. */
export class Backlog<J extends Job> {
  size = 0;
  readonly #shared = new Line<J>();
  readonly #seats = new Map<number, Line<J>>();

  add(job: J): void {
    const { seat } = job;
    if (seat !== undefined && !this.#seats.has(seat)) this.#seats.set(seat, new Line());
    this.#lineOf(seat).add(job);
    this.size++;
  }

  remove(job: J): void {
    const { seat } = job;
    const line = this.#lineOf(seat);
    line.remove(job);
    if (seat !== undefined && line.peek() === undefined) this.#seats.delete(seat);
    this.size--;
  }

  /** The first job, leaving out those of the seats for which `isOpen` is false. */
  peek(isOpen?: (seat: number) => boolean): J | undefined {
    let first = this.#shared.peek();
    if (this.#seats.size === 0) return first;
    for (const [seat, line] of this.#seats) {
      const job = line.peek() as J;
      if ((!first || precedes(job, first)) && (isOpen?.(seat) ?? true)) first = job;
    }
    return first;
  }

  /** Roughly from the front of each line. */
  *[Symbol.iterator](): Generator<J> {
    for (const line of [this.#shared, ...this.#seats.values()]) yield* line;
  }

  #lineOf(seat: number | undefined): Line<J> {
    return seat === undefined ? this.#shared : (this.#seats.get(seat) as Line<J>);
  }
}
