import { type Slots, seatOwner } from '../../transport/slots.js';
import type { PoolSettings } from '../workers/settings.js';
import type { Ring, RingJob } from './ring-job.js';

/** A seat has this many jobs in the ring beyond those that it can run, so that its thread need not wait for the next. */
const WINDOW = 32;

/** The jobs with an affinity that have slots. Each seat gets a share, so that one whose thread is held cannot fill the ring. */
export class SeatedJobs {
  /** In the order of their tickets, each with the seat that its slot names. A resize may give the job another. */
  readonly #seats = new Map<RingJob, number>();
  readonly #counts: number[] = [];
  readonly #ring: Pick<Ring, 'workers'>;
  readonly #slots: Slots;
  readonly #settings: PoolSettings;

  constructor(ring: Pick<Ring, 'workers'>, slots: Slots, settings: PoolSettings) {
    this.#ring = ring;
    this.#slots = slots;
    this.#settings = settings;
  }

  get size(): number {
    return this.#seats.size;
  }

  readonly hasRoom = (seat: number): boolean => {
    const { seats, tasksPerThread } = this.#settings;
    return (this.#counts[seat] ?? 0) < Math.min(tasksPerThread + WINDOW, this.#slots.capacity / 2 / seats);
  };

  /** Gives the job's described slot to its seat. */
  assign(job: RingJob, seat: number): void {
    this.#seats.set(job, seat);
    this.#counts[seat] = (this.#counts[seat] ?? 0) + 1;
    this.#slots.assign(job.ticket, seatOwner(seat));
    this.#ring.workers.inSeat(seat)?.tellOfSeatedJob();
  }

  /** Takes the slot back, unless a thread has claimed it. */
  unassign(job: RingJob): boolean {
    return this.#slots.unassign(job.slot, seatOwner(this.#seats.get(job) as number));
  }

  delete(job: RingJob): void {
    this.#counts[this.#seats.get(job) as number]--;
    this.#seats.delete(job);
  }

  /** Newest first. */
  unclaimed(): RingJob[] {
    if (this.size === 0) return [];
    return [...this.#seats.keys()].filter((job) => this.#slots.ownerOf(job.slot) < 0).reverse();
  }
}
