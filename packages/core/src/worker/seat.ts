import { GONE } from '../transport/slot-layout.js';
import { seatOwner } from '../transport/slots.js';
import type { Thread } from './thread.js';

/** Takes the tasks whose affinity leads to this thread. They have tickets like any other, and are taken in that order. */
export class Seat {
  readonly #thread: Thread;
  /** The count of seatings when none was last found waiting. */
  #seen = 0;
  /** The oldest one that was found. Later ones have later tickets, so it need not be looked for again. */
  #slot = -1;
  #ticket = 0;
  #owner = 0;

  constructor(thread: Thread) {
    this.#thread = thread;
  }

  get mayWait(): boolean {
    return this.#thread.memory.seatings !== this.#seen;
  }

  /** Whether the next one was submitted before the task with `serial`. */
  hasBefore(serial: number): boolean {
    return this.find() && this.#thread.slots.serial(this.#slot) < serial;
  }

  /** Returns the slot of the one that was found, `GONE`, or -1 if a task for any thread is ahead of it. */
  claim(): number {
    const { slots, index } = this.#thread;
    if (((slots.skipHoles() - this.#ticket) | 0) < 0) return -1;
    return this.#slot >= 0 && slots.takeAssigned(this.#slot, this.#owner, index) ? this.#slot : GONE;
  }

  /** Finds the next one, and returns whether there is one. */
  find(): boolean {
    if (!this.mayWait) return false;
    const { slots, memory } = this.#thread;
    const { seatings, seat } = memory;
    const owner = seatOwner(seat);
    const isKnown = this.#slot >= 0 && slots.isAssigned(this.#slot, owner) && slots.ticket(this.#slot) === this.#ticket;
    if (seat < 0) this.#slot = -1;
    else if (!isKnown) this.#slot = slots.oldestAssigned(owner);
    if (this.#slot < 0) this.#seen = seatings;
    else this.#ticket = slots.ticket(this.#slot);
    this.#owner = owner;
    return this.#slot >= 0;
  }
}
