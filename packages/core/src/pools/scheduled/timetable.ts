import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { Heap, type HeapItem } from '../../support/heap.js';

/** A point in time. */
export interface Due {
  /** Whether `at` is milliseconds since 1970, as for a date or cron, and not a reading of the monotonic clock. */
  readonly onWallClock: boolean;
  readonly at: number;
}

/** Something that waits for a time. `due` must not change while it is in a {@link Timetable}. */
export interface Timed extends HeapItem {
  readonly due: Due;
  /** Rises with submission, and breaks ties. */
  readonly serial: number;
  /** Called, outside the timetable, when the wall clock has been set back. It may change `due`. */
  clockSetBack?(): void;
}

/** The wall clock can be set, and runs on while a machine sleeps. It is read again at least this often. */
const WALL_CLOCK_CHECK_MS = 10_000;
/** Less than this may be no more than a pause between the readings of the two clocks. */
const LEAST_SETBACK_MS = 1000;
/** When more are due at once, the event loop gets a turn in between. */
const MOST_IN_ONE_TURN = 4096;

/** The time left until `due`. Negative once it has passed. */
export function delayOf(due: Due): number {
  return due.at - (due.onWallClock ? Date.now() : now());
}

function precedes(a: Timed, b: Timed): boolean {
  return a.due.at < b.due.at || (a.due.at === b.due.at && a.serial < b.serial);
}

/** Hands over items when they are due and never before, earliest first. One timer serves a heap for each clock. */
export class Timetable<T extends Timed> {
  readonly #monotonic = new Heap<T>(precedes);
  readonly #wall = new Heap<T>(precedes);
  readonly #onDue: (item: T) => void;
  #alarm: Alarm | undefined;
  #alarmAt = Infinity;
  /** How far the wall clock was ahead of the monotonic one at the last look. */
  #wallLead = -Infinity;

  constructor(onDue: (item: T) => void) {
    this.#onDue = onDue;
  }

  /** An item that is already due is handed over now, after any that were due before it. */
  add(item: T): void {
    if (item.due.onWallClock) this.#noticeSetback();
    this.#heapOf(item).add(item);
    if (delayOf(item.due) <= 0) this.#handOverDue();
    else if (item.heapIndex === 0) this.#wakeFor(item);
  }

  /** The timer stays as it is unless nothing is left: one that rings early only sets the next. */
  remove(item: T): void {
    this.#heapOf(item).remove(item);
    if (this.#monotonic.size + this.#wall.size === 0) this.#disarm();
  }

  /** Hands over what is due although the timer has not rung yet, as when the event loop has been busy. */
  catchUp(): void {
    const [timed, dated] = [this.#monotonic.peek(), this.#wall.peek()];
    if ((timed && delayOf(timed.due) <= 0) || (dated && delayOf(dated.due) <= 0)) this.#handOverDue();
  }

  #noticeSetback(): void {
    const lead = Date.now() - now();
    const isSetBack = lead < this.#wallLead - LEAST_SETBACK_MS;
    this.#wallLead = lead;
    if (!isSetBack) return;
    for (const item of [...this.#wall.items]) {
      this.#wall.remove(item);
      item.clockSetBack?.();
      this.#wall.add(item);
    }
    this.#wakeFor(this.#wall.peek());
  }

  #heapOf(item: T): Heap<T> {
    return item.due.onWallClock ? this.#wall : this.#monotonic;
  }

  #wakeFor(item: T | undefined): void {
    if (!item) return;
    const wakeAt = item.due.onWallClock ? now() + Math.min(delayOf(item.due), WALL_CLOCK_CHECK_MS) : item.due.at;
    if (this.#alarm && this.#alarmAt <= wakeAt) return;
    this.#alarm?.cancel();
    this.#alarmAt = wakeAt;
    this.#alarm = new Alarm(wakeAt - now(), () => {
      this.#alarm = undefined;
      this.#noticeSetback();
      this.#handOverDue(MOST_IN_ONE_TURN);
    });
  }

  #disarm(): void {
    this.#alarm?.cancel();
    this.#alarm = undefined;
  }

  #handOverDue(most = Infinity): void {
    // One reading of each clock, so that what falls due meanwhile waits for the event loop's next turn.
    const [monotonicNow, wallNow] = [now(), Date.now()];
    for (let count = 0; count < most; count++) {
      const [timed, dated] = [this.#monotonic.peek(), this.#wall.peek()];
      const timedDelay = timed ? timed.due.at - monotonicNow : Infinity;
      const datedDelay = dated ? dated.due.at - wallNow : Infinity;
      if (timedDelay > 0 && datedDelay > 0) break;
      const item = (timedDelay <= datedDelay ? timed : dated) as T;
      this.remove(item);
      this.#onDue(item);
    }
    this.#wakeFor(this.#monotonic.peek());
    this.#wakeFor(this.#wall.peek());
  }
}
