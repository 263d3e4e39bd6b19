import type { Seat } from './seat.js';
import type { Thread } from './thread.js';

/**
 * Puts the tasks that are for this thread alone ahead of the queue, without starving it. They run in rounds: all that
 * wait when the round begins. Before the next round, as many queued tasks get a turn, if they were submitted before it.
 */
export class Broadcasts {
  /** Set while a broadcast gives way: its serial. No later task may overtake it. */
  givesWayUpTo: number | undefined;
  readonly #thread: Thread;
  readonly #seat: Seat;
  /** The count of assignments when none was last found waiting, and when the last round began. */
  #seen = 0;
  #counted = 0;
  #leftInRound = 0;
  #turnsOwed = 0;

  constructor(thread: Thread, seat: Seat) {
    this.#thread = thread;
    this.#seat = seat;
  }

  get mayWait(): boolean {
    return this.#thread.memory.assignments !== this.#seen;
  }

  /** Returns the slot of the next broadcast, or -1 if there is none or it is the queue's turn. */
  claim(): number {
    const { slots, memory, index } = this.#thread;
    const { assignments } = memory;
    this.givesWayUpTo = undefined;
    if (this.#leftInRound <= 0) {
      if (this.#turnsOwed-- > 0 && this.#givesWay()) return -1;
      this.#leftInRound = this.#turnsOwed = (assignments - this.#counted) | 0;
      this.#counted = assignments;
    }
    this.#leftInRound--;
    const slot = slots.claimAssigned(index);
    if (slot < 0) {
      this.#seen = this.#counted = assignments;
      this.#leftInRound = this.#turnsOwed = 0;
    }
    return slot;
  }

  #givesWay(): boolean {
    const { slots, index } = this.#thread;
    const next = slots.oldestAssigned(index);
    if (next < 0) return false;
    const serial = slots.serial(next);
    if (slots.headBefore(serial) === undefined && !this.#seat.hasBefore(serial)) return false;
    this.givesWayUpTo = serial;
    return true;
  }
}
