import { type Parcel, unpack } from '../transport/codec/parcel.js';
import type { Landmark } from './protocol.js';
import type { WholeJob } from './whole-job.js';

/** How many are merged by one task. A job on Redis has little room. */
const FAN_IN = { local: 8, remote: 2 };
/** For each chunk that may be in flight, this many may wait for a slow one before them. */
const MOST_EARLY = 8;

interface Piece {
  readonly end: number;
  readonly lines: number;
  /** One, or none for a part of a file in which no line begins. */
  readonly accumulators: readonly unknown[];
}

/**
 * Has the accumulators of a job merged as they come, in order. They are merged as digits carry in a count, so only a few
 * are held, and one that grows with its items is copied only a few times.
 */
export class Accumulators {
  /** All before this place has come. */
  reached: Landmark;
  readonly #job: WholeJob;
  readonly #fanIn: number;
  /** By their start, those that have come before an earlier one. */
  readonly #early = new Map<number, Piece>();
  /** Each level holds merges of the level below, and is of earlier items than that. Some are still being made. */
  readonly #levels: Promise<Boxed>[][] = [];

  constructor(job: WholeJob, from: number) {
    this.reached = { at: from, lines: 0 };
    this.#job = job;
    this.#fanIn = job.destination.isRemote ? FAN_IN.remote : FAN_IN.local;
  }

  isTooFarAhead(start: number): boolean {
    return start > this.reached.at && this.#early.size >= MOST_EARLY * this.#job.destination.width;
  }

  /** Resolves once the merges that this piece sets off are done. */
  async add(start: number, piece: Piece): Promise<void> {
    const merges: Promise<unknown>[] = [];
    this.#early.set(start, piece);
    for (let next = this.#early.get(this.reached.at); next; next = this.#early.get(this.reached.at)) {
      this.#early.delete(this.reached.at);
      this.reached = { at: next.end, lines: this.reached.lines + next.lines };
      for (const value of next.accumulators) merges.push(this.#push(0, Promise.resolve({ value })));
    }
    await Promise.all(merges);
  }

  /** Merges what is left, once every piece has been added. */
  async result(): Promise<unknown> {
    const left = this.#levels.splice(0).reverse().flat();
    // The last are the smallest.
    while (left.length !== 1) left.push(this.#merge(left.splice(-this.#fanIn)));
    const { value } = await left[0];
    return this.#job.destination.isRemote ? value : unpack(value as Parcel);
  }

  #push(level: number, accumulator: Promise<Boxed>): Promise<Boxed> {
    this.#levels[level] ??= [];
    if (this.#levels[level].push(accumulator) < this.#fanIn) return accumulator;
    return this.#push(level + 1, this.#merge(this.#levels[level].splice(0)));
  }

  async #merge(accumulators: Promise<Boxed>[]): Promise<Boxed> {
    const values = (await Promise.all(accumulators)).map(({ value }) => value);
    return this.#job.run('merge', [values]);
  }
}

interface Boxed {
  readonly value: unknown;
}
