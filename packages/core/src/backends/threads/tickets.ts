import { FIRST_TICKET } from '../../transport/slot-layout.js';
import type { Slots } from '../../transport/slots.js';
import type { Ring } from './ring-job.js';

/** The main thread's end of the ring: the next ticket, and how many before it may still stand for a queued job. */
export class Tickets {
  tail = FIRST_TICKET;
  /** The tickets from the known head on that stand for no queued job. */
  readonly holes = new Set<number>();
  readonly #ring: Ring;
  readonly #slots: Slots;
  /** At or behind the real head. */
  #knownHead = FIRST_TICKET;

  constructor(ring: Ring) {
    this.#ring = ring;
    this.#slots = ring.slots;
  }

  /** No more than this many are unclaimed. It reads no shared memory. */
  get mostUnclaimed(): number {
    return ((this.tail - this.#knownHead) | 0) - this.holes.size;
  }

  learnHead(head: number): void {
    for (let ticket = this.#knownHead; this.holes.size > 0 && ticket !== head; ticket = (ticket + 1) | 0) {
      this.holes.delete(ticket);
    }
    this.#knownHead = head;
  }

  /** Takes a ticket back, unless a thread has claimed it. */
  revoke(ticket: number): boolean {
    const isRevoked = this.#slots.revoke(ticket);
    if (isRevoked) this.holes.add(ticket);
    return isRevoked;
  }

  /** Moves the tail to a free slot, past any that long tasks still hold, and returns it, or -1. */
  findFreeSlot(inRing: number): number {
    const slots = this.#slots;
    if (inRing === slots.capacity) return -1;
    for (;;) {
      if (((this.tail - this.#knownHead) | 0) === slots.capacity) {
        this.learnHead(slots.skipHoles());
        if (((this.tail - this.#knownHead) | 0) === slots.capacity) return -1;
      }
      const slot = this.tail & (slots.capacity - 1);
      if (this.#ring.occupants[slot] === undefined && !this.#ring.isReserved?.(this.tail)) return slot;
      this.holes.add(this.tail);
      slots.issue(this.tail);
      this.tail = (this.tail + 1) | 0;
    }
  }
}
