/** A worker holds ahead about as many jobs as its threads finish in this time. */
const HORIZON_MS = 20;
/** More gain no speed, and make each collection of the young generation copy more. */
const MOST_AHEAD = 128;
/** Each finished task lets the worker hold at most this many more. */
const GROWTH = 1;
const SMOOTHING = 0.1;

/**
 * How many jobs a worker should hold. Tiny tasks need many, or the threads wait on round trips to Redis. Long ones need
 * none beyond the threads, or they wait here while another host is idle.
 */
export class Prefetch {
  /** How many tasks the pool runs at once. */
  readonly capacity: number;
  #ahead = 0;
  #typicalRunMs = 0;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  get concurrency(): number {
    return this.capacity + this.#ahead;
  }

  taskEnded(runMs: number): void {
    // One long task is believed at once, and short ones only as they add up.
    this.#typicalRunMs = Math.max(
      runMs * SMOOTHING + this.#typicalRunMs * (1 - SMOOTHING),
      runMs > HORIZON_MS ? runMs : 0,
    );
    const wanted = this.capacity * Math.floor(HORIZON_MS / this.#typicalRunMs);
    this.#ahead = Math.min(wanted, this.#ahead + GROWTH, MOST_AHEAD);
  }

  /** Jobs had to wait for a thread, so the tasks have become longer than they were. */
  reset(): void {
    this.#ahead = 0;
  }
}
