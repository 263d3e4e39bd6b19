// Cuts a job into chunks as it goes, by what the chunks so far have cost.
import { SerializationError, WorkerLostError } from '../errors.js';
import { now } from '../support/clock.js';
import { overdueTurn } from '../support/pace.js';
import { blame, blameValue } from './blame.js';
import type { Reply } from './protocol.js';
import { MOST_NUMBERS, Tray } from './tray.js';
import type { WholeJob } from './whole-job.js';

/** How long a chunk should keep a thread, and how long the main thread may take to copy it. */
const LOCAL = { targetMs: 24, copyMs: 4 };
const REMOTE = { targetMs: 100, copyMs: 8 };
/** A chunk stops at this many times its target. The margin is for noise, as what it leaves is copied again. */
const BUDGETS = 4;
/** A chunk is at most this many times the size of one that has been timed. */
const GROWTH = 16;
/** The main thread deals with this many numbers in about a millisecond. */
const SLICE_ITEMS = 32_768;
/** Results can be quick to make and yet large, and the main thread reads those of a chunk in one go. */
const MOST_RESULT_BYTES = 2 ** 20;
/** The last chunks are down to this part of the usual size. */
const TAIL = 4;
/** An accumulator is packed, unpacked and merged. Chunks grow until the packing is a small part of them. */
const PACKING = { times: 30, mostTargetMs: 500 };

/**
 * Keeps the executor fed with what `next` starts, until that has nothing to start and nothing is in flight. The event
 * loop turns between the calls.
 */
export async function feed(job: WholeJob, next: () => Promise<void> | undefined): Promise<void> {
  let inFlight = 0;
  let wake = (): void => {};
  const fail = (error: unknown): void => job.future._complete(false, error);
  const land = (): void => {
    inFlight--;
    wake();
  };
  for (;;) {
    for (let turn = overdueTurn(); turn; turn = overdueTurn()) await turn;
    job.throwIfEnded();
    const flight = inFlight < job.destination.width ? next() : undefined;
    if (flight) {
      inFlight++;
      flight.catch(fail).then(land);
    } else if (inFlight > 0) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    } else {
      return;
    }
  }
}

/** Does the main thread's own part of a job over `length` items, in slices between which the event loop turns. */
export async function inSlices(
  job: WholeJob,
  length: number,
  step: (start: number, end: number) => void,
): Promise<void> {
  for (let start = 0; start < length; start += SLICE_ITEMS) {
    await overdueTurn();
    job.throwIfEnded();
    step(start, Math.min(start + SLICE_ITEMS, length));
  }
}

export interface ChunkedWork<T> {
  /** The items, or bytes, from `from` up to `to`. */
  readonly from?: number;
  readonly to: number;
  readonly sizes?: { readonly first: number; readonly most: number; readonly targetMs: number };
  /** Whether the chunk at `start` must wait for others to end. */
  isHeld?(start: number): boolean;
  run(start: number, end: number, budgetMs: number, tray: Tray): Promise<Reply<T>>;
  /** Takes the result for the `reply.count` items from `start`. They come in any order. */
  take(start: number, reply: Reply<T>): void | Promise<void>;
}

export function inChunks<T>(job: WholeJob, work: ChunkedWork<T>): Promise<void> {
  const cutter = new Cutter(job, work);
  return feed(job, () => cutter.next());
}

class Cutter<T> {
  readonly #job: WholeJob;
  readonly #work: ChunkedWork<T>;
  /** What no chunk has, in order. A chunk that stops early puts its rest back. */
  readonly #left: { start: number; end: number }[] = [];
  #unsent = 0;
  #size: number;
  #mostSize: number;
  #targetMs: number;

  constructor(job: WholeJob, work: ChunkedWork<T>) {
    this.#job = job;
    this.#work = work;
    this.#size = work.sizes?.first ?? 1;
    this.#mostSize = work.sizes?.most ?? MOST_NUMBERS;
    this.#targetMs = work.sizes?.targetMs ?? this.#limits.targetMs;
    this.#putBack(work.from ?? 0, work.to);
  }

  next(): Promise<void> | undefined {
    const [range] = this.#left;
    if (!range || this.#work.isHeld?.(range.start)) return undefined;
    // Near the end chunks shrink, so that the threads finish together.
    const share = Math.max(this.#unsent / this.#job.destination.width, this.#size / TAIL);
    const { start } = range;
    const end = Math.min(start + Math.ceil(Math.min(this.#size, share, this.#mostSize)), range.end);
    if (end === range.end) this.#left.shift();
    range.start = end;
    this.#unsent -= end - start;
    return this.#run(start, end);
  }

  get #limits(): typeof LOCAL {
    return this.#job.destination.isRemote ? REMOTE : LOCAL;
  }

  async #run(start: number, end: number): Promise<void> {
    const tray = new Tray(this.#job.destination);
    const copyStartedAt = now();
    const flight = this.#work.run(start, end, BUDGETS * this.#targetMs, tray);
    const copyMs = now() - copyStartedAt;
    const reply = await flight.catch((error) => this.#recover(error, start, end));
    if (!reply) return;
    const { count, ms, packMs = 0, bytes = 0 } = reply;
    this.#targetMs = Math.max(this.#targetMs, Math.min(PACKING.times * packMs, PACKING.mostTargetMs));
    const byThread = (count * this.#targetMs) / ms;
    const byCopy = ((end - start) * this.#limits.copyMs) / copyMs;
    const byResults = this.#job.operation === 'map' ? (count * MOST_RESULT_BYTES) / bytes : Infinity;
    const fitting = Math.min(byThread, byCopy, byResults, Math.max(this.#size, GROWTH * count));
    // One slow reading may be only a pause of the thread. A chunk that ran out of time is believed at once.
    this.#size = Math.max(1, fitting, count < end - start ? 0 : this.#size / 2);
    this.#putBack(start + count, end);
    await this.#work.take(start, tray.unload(reply));
    tray.release();
  }

  /** Throws, with the place of a failure that no function threw, unless smaller chunks may succeed. */
  #recover(error: unknown, start: number, end: number): undefined {
    const isOurs = error instanceof SerializationError || error instanceof WorkerLostError;
    if (!isOurs || 'itemIndex' in error || 'lineNumber' in error) throw error;
    const { name, unit } = this.#job.facts;
    const indexOf = (offset: number): number => start + offset;
    const named =
      blameValue(error, 'items', indexOf) ?? (this.#job.operation === 'map' && blameValue(error, 'results', indexOf));
    if (named) throw named;
    if (end - start > 1 && this.#job.destination.isRemote && /limit of \d+ MiB/.test(error.message)) {
      this.#mostSize = Math.min(this.#mostSize, Math.floor((end - start) / 2));
      this.#putBack(start, end);
      return undefined;
    }
    if (unit === 'items' && end - start === 1) throw blame(error, `at item ${start} of ${name}`, { itemIndex: start });
    throw blame(error, `in ${unit} ${start} to ${end - 1} of ${name}`, {});
  }

  #putBack(start: number, end: number): void {
    if (start >= end) return;
    this.#left.push({ start, end });
    this.#left.sort((a, b) => a.start - b.start);
    this.#unsent += end - start;
  }
}
