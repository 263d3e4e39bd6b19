// A sample sort. Splitters from a sorted sample divide the items into buckets, and each bucket is sorted alone, so there
// is nothing to merge. An item that equals a splitter is placed by its index. That keeps the sort stable, and the buckets
// even when many items are equal.
import type { Future } from '../futures/future.js';
import { blameValue } from './blame.js';
import { feed, inChunks, inSlices } from './chunks.js';
import { checkItems, type Items, place, sameKind, sliceOf } from './items.js';
import { Luggage } from './luggage.js';
import { checkExport, type Export, type Given, type ParallelOptions, type TypedArray } from './options.js';
import { MOST_NUMBERS, Tray } from './tray.js';
import { startJob, type WholeJob } from './whole-job.js';

/** The most in an average bucket, which the main thread copies in one go. Few are twice the average. */
const BUCKET = { numbers: MOST_NUMBERS / 2, others: 4096, least: 64 };
const MOST_BUCKETS = 2048;
const SAMPLES_FOR_A_BUCKET = 16;

/** A sorted copy, as `toSorted` gives it: stable, and with the items themselves. */
export function sort<Numbers extends TypedArray>(items: Numbers, options?: ParallelOptions<[]>): Future<Numbers>;
export function sort(items: readonly string[], options?: ParallelOptions<[]>): Future<string[]>;
export function sort<Item, const Args extends readonly unknown[] = []>(
  items: readonly Item[],
  compare: Export<[a: NoInfer<Item>, b: NoInfer<Item>, ...args: Given<Args>], number>,
  options?: ParallelOptions<Args>,
): Future<Item[]>;
export function sort<Numbers extends TypedArray, const Args extends readonly unknown[] = []>(
  items: Numbers,
  compare: Export<[a: Numbers[number], b: Numbers[number], ...args: Given<Args>], number> | undefined,
  options?: ParallelOptions<Args>,
): Future<Numbers>;
export function sort(items: Items, second?: unknown, third?: ParallelOptions): Future<Items> {
  checkItems('sort', items);
  const areOptions = third === undefined && typeof second === 'object' && !(second && '_function' in second);
  const functions = areOptions || second === undefined ? [] : [checkExport('The function of sort', second)];
  const options = areOptions ? (second as ParallelOptions) : (third ?? {});
  const isNumeric = functions.length === 0 && !Array.isArray(items);
  return startJob({ operation: 'sort', functions, total: items.length, options }, (job) =>
    new Sorting(job, items, isNumeric).result(),
  );
}

class Sorting {
  readonly #job: WholeJob;
  readonly #items: Items;
  readonly #length: number;
  /** Equal numbers cannot be told apart, so they move themselves. Other items move by their indexes. */
  readonly #isNumeric: boolean;
  /** Each item counts half for finding its bucket, and half for its place in that. */
  #halves = 0;

  constructor(job: WholeJob, items: Items, isNumeric: boolean) {
    this.#job = job;
    this.#items = items;
    this.#length = items.length;
    this.#isNumeric = isNumeric;
  }

  async result(): Promise<Items> {
    const job = this.#job;
    const { buckets, sizes } = await this.#classify();
    const sorted = sameKind(this.#items, this.#length);
    const indexes = new Uint32Array(this.#isNumeric ? 0 : this.#length);
    let total = 0;
    /** Where each bucket begins, and after the scattering where it ends. */
    const edges = sizes.map((size) => {
      total += size;
      return total - size;
    });
    await inSlices(job, this.#length, (start, end) => {
      if (this.#isNumeric) scatter(this.#items, buckets, edges, sorted, start, end);
      else for (let index = start; index < end; index++) indexes[edges[buckets[index]]++] = index;
    });
    const sortBucket = async (start: number, end: number): Promise<void> => {
      const tray = new Tray(job.destination);
      const values = this.#isNumeric
        ? tray.unload(await job.run<Items>('sortNumbers', [tray.load(sorted, start, end)])).value
        : this.#pick(await this.#order(indexes.slice(start, end)));
      place(sorted, values, start);
      tray.release();
      this.#advance(end - start);
    };
    const waiting = [...sizes.keys()].filter((bucket) => sizes[bucket] > 0).sort((a, b) => sizes[a] - sizes[b]);
    await feed(job, () => {
      // The largest first, so that the threads finish together.
      const bucket = waiting.pop();
      return bucket === undefined ? undefined : sortBucket(edges[bucket] - sizes[bucket], edges[bucket]);
    });
    return sorted;
  }

  /** Finds the bucket of each item, and the size of each bucket. */
  async #classify(): Promise<{ buckets: Uint16Array; sizes: Uint32Array }> {
    const job = this.#job;
    const length = this.#length;
    // A comparison may be slow, so even a few items are shared out.
    const wanted = this.#isNumeric
      ? length / BUCKET.numbers
      : Math.max(length / BUCKET.others, Math.min(2 * job.destination.width, length / BUCKET.least));
    const buckets = new Uint16Array(length);
    const sizes = new Uint32Array(Math.min(2 ** Math.ceil(Math.log2(Math.max(wanted, 1))), MOST_BUCKETS));
    if (sizes.length === 1) {
      this.#advance(length);
      return { buckets, sizes: sizes.fill(length) };
    }
    const splitters = await this.#splitters(sizes.length);
    await inChunks<Uint16Array>(job, {
      to: length,
      run: (start, end, budgetMs, tray) => {
        const slice = this.#isNumeric ? tray.load(this.#items, start, end) : sliceOf(this.#items, start, end);
        return job.run('classify', [slice, start], budgetMs, splitters);
      },
      take: (start, { value, count }) => {
        buckets.set(value, start);
        tally(value, sizes);
        this.#advance(count);
      },
    });
    return { buckets, sizes };
  }

  /** The items that end each bucket but the last, and their indexes. */
  async #splitters(buckets: number): Promise<Luggage> {
    const count = buckets * SAMPLES_FOR_A_BUCKET;
    const stride = this.#length / count;
    // At random within each stride, so that no period in the data can bias the sample.
    const sample = new Uint32Array(count).map((_, at) => Math.floor(at * stride) + Math.random() * Math.floor(stride));
    const indexes = (await this.#order(sample)).filter((_, at) => at > 0 && at % SAMPLES_FOR_A_BUCKET === 0);
    return new Luggage([this.#pick(indexes), indexes], 'items', this.#job.destination);
  }

  /** `indexes`, which rise, in the order of their items. */
  async #order(indexes: Uint32Array): Promise<Uint32Array> {
    try {
      return (await this.#job.run<Uint32Array>('order', [this.#pick(indexes), indexes])).value;
    } catch (error) {
      throw blameValue(error, 'items', (offset) => indexes[offset]) ?? error;
    }
  }

  #pick(indexes: Uint32Array): Items {
    const picked = sameKind(this.#items, indexes.length);
    for (let at = 0; at < indexes.length; at++) picked[at] = this.#items[indexes[at]];
    return picked;
  }

  #advance(halves: number): void {
    this.#halves += halves;
    this.#job.advance(Math.floor(this.#halves / 2) - this.#job.facts.done);
  }
}

function tally(buckets: Uint16Array, sizes: Uint32Array): void {
  for (let at = 0; at < buckets.length; at++) sizes[buckets[at]]++;
}

function scatter(
  items: Items,
  buckets: Uint16Array,
  next: Uint32Array,
  target: Items,
  start: number,
  end: number,
): void {
  for (let index = start; index < end; index++) target[next[buckets[index]]++] = items[index];
}
