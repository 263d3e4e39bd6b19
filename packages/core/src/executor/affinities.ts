import type { KeyFacts, TaskFacts } from '../telemetry/facts.js';
import type { Job } from './job.js';
import { longestQueues } from './key-queues.js';
import type { ExecutorSettings } from './settings.js';

/** A job's `affinity`, and the seat that it leads to while the job is offered. */
export interface Affinity {
  readonly key: string | number;
  seat: number;
}

function mix(hash: number): number {
  const first = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/** Lamping and Veach's jump hash: one more seat takes its share of the keys from the others, and no other key moves. */
export function seatOf(key: string | number, seats: number): number {
  const text = String(key);
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  let seat = 0;
  for (let next = 0; next < seats; next = Math.floor(((seat + 1) * 2 ** 32) / (hash + 1))) {
    seat = next;
    hash = mix(hash + 0x9e3779b9);
  }
  return seat;
}

/**
 * The offered jobs that have an affinity. A pool has a seat for each worker that it may have, and a key leads to one of
 * them. Only the worker in that seat runs the job, and its successor takes the seat over.
 */
export class Affinities {
  /** How many jobs each seat has, running or waiting. A seat with none is left out. */
  readonly seats = new Map<number, number>();
  /** The jobs beyond those that their seats can run at once. No other worker can help with them. */
  surplus = 0;
  wasUsed = false;
  readonly #settings: ExecutorSettings;
  readonly #byKey = new Map<Affinity['key'], Set<Job>>();

  constructor(settings: ExecutorSettings) {
    this.#settings = settings;
  }

  /** Whether a job of this key would have to wait behind others of its seat. */
  isFull(key: Affinity['key']): boolean {
    const { seats, tasksPerThread } = this.#settings;
    return (this.seats.get(seatOf(key, seats)) ?? 0) >= tasksPerThread;
  }

  enter(job: Job, affinity: Affinity): void {
    affinity.seat = seatOf(affinity.key, this.#settings.seats);
    const count = (this.seats.get(affinity.seat) ?? 0) + 1;
    this.seats.set(affinity.seat, count);
    if (count > this.#settings.tasksPerThread) this.surplus++;
    this.#byKey.set(affinity.key, (this.#byKey.get(affinity.key) ?? new Set<Job>()).add(job));
    this.wasUsed = true;
  }

  /** It does nothing for a job that has not entered. */
  leave(job: Job, { key, seat }: Affinity): void {
    const jobs = this.#byKey.get(key);
    if (!jobs?.delete(job)) return;
    if (jobs.size === 0) this.#byKey.delete(key);
    const count = this.seats.get(seat) as number;
    if (count > this.#settings.tasksPerThread) this.surplus--;
    if (count > 1) this.seats.set(seat, count - 1);
    else this.seats.delete(seat);
  }

  /** The jobs whose keys lead elsewhere since a resize, oldest first. */
  misplaced(): Job[] {
    const moved = [...this.#byKey].flatMap(([key, jobs]) => {
      const seat = seatOf(key, this.#settings.seats);
      return [...jobs].filter((job) => job.seat !== seat);
    });
    return moved.sort((a, b) => a.sequence - b.sequence);
  }

  facts(running: readonly TaskFacts[]): KeyFacts {
    const top = longestQueues(this.#byKey, ([key, jobs]) => {
      const started = running.filter((task) => task.affinity === key && jobs.has(task as Job));
      for (const job of jobs) {
        if (!started.includes(job)) return { key, queued: jobs.size - started.length, oldestQueuedAt: job.queuedAt };
      }
      return undefined;
    });
    return { queued: this.surplus, top };
  }
}
