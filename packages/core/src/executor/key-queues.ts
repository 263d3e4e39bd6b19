import { LinkedList } from '../support/linked-list.js';
import type { KeyFacts } from '../telemetry/facts.js';
import { type Job, Place } from './job.js';

/** The keys are read often, so only the oldest are. One that holds up the queue is soon among those. */
const MOST_KEYS = { read: 5_000, listed: 5 };

type QueueFacts = KeyFacts['top'][number];

export function longestQueues<Q>(queues: Iterable<Q>, factsOf: (queue: Q) => QueueFacts | undefined): QueueFacts[] {
  const top: QueueFacts[] = [];
  let left = MOST_KEYS.read;
  for (const queue of queues) {
    if (left-- === 0) break;
    const facts = factsOf(queue);
    if (!facts || facts.queued <= (top[MOST_KEYS.listed - 1]?.queued ?? 0)) continue;
    top.push(facts);
    top.sort((a, b) => b.queued - a.queued).splice(MOST_KEYS.listed);
  }
  return top;
}

/** Runs the tasks of one key one at a time. A key has a queue for as long as one of its tasks is queued or running. */
export class KeyQueues {
  /** Jobs that wait behind another of their key. */
  size = 0;
  readonly #queues = new Map<unknown, LinkedList<Job>>();

  isTaken(key: unknown): boolean {
    return this.#queues.has(key);
  }

  /** Returns true if the job may go on to the pool's queue, and false if it now waits here. */
  enter(job: Job): boolean {
    const queue = this.#queues.get(job.key);
    if (queue) {
      queue.push(job);
      this.size++;
    } else {
      this.#queues.set(job.key, new LinkedList());
    }
    return !queue;
  }

  /** Removes a job that waits here. */
  remove(job: Job): void {
    this.#queues.get(job.key)?.remove(job);
    this.size--;
  }

  /** Call when the job at the front of its key has left the pool. Returns the one whose turn it is. */
  advance(job: Job): Job | undefined {
    const next = this.#queues.get(job.key)?.first;
    if (next) this.remove(next);
    else this.#queues.delete(job.key);
    return next;
  }

  /** The job of the same key that comes after `job`. */
  after(job: Job): Job | undefined {
    return job.place === Place.KeyQueue ? job.next : this.#queues.get(job.key)?.first;
  }

  facts(): KeyFacts {
    const top = longestQueues(this.size > 0 ? this.#queues.values() : [], ({ first, size }) =>
      first?.key === undefined ? undefined : { key: first.key, queued: size, oldestQueuedAt: first.queuedAt },
    );
    return { queued: this.size, top };
  }

  *[Symbol.iterator](): Generator<Job> {
    for (const queue of this.#queues.values()) yield* queue;
  }
}
