import { isThenable } from '../../futures/thenable.js';
import type { Items } from '../items.js';
import type { Reply } from '../protocol.js';
import type { Chunk } from './chunk.js';

type Compare = (a: unknown, b: unknown) => unknown;

/** The order of a typed array's own `sort`: -0 before 0, and NaN last. */
function compareNumbers(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  if (a === b) return Number(Object.is(b, -0)) - Number(Object.is(a, -0));
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function compareAsText(a: unknown, b: unknown): number {
  const [left, right] = [`${a}`, `${b}`];
  return left < right ? -1 : Number(left > right);
}

/** Compares two items as `toSorted` does, and by their indexes if that finds them equal. */
function comparing(chunk: Chunk, items: Items): (a: unknown, aIndex: number, b: unknown, bIndex: number) => number {
  const compare = (chunk.functions[0] ?? (Array.isArray(items) ? compareAsText : compareNumbers)) as Compare;
  return (a, aIndex, b, bIndex) => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined) || aIndex - bIndex;
    try {
      const order = compare(a, b);
      if (typeof order !== 'number' && isThenable(order)) throw new TypeError('A sort cannot use an async function.');
      return +(order as number) || aIndex - bIndex;
    } catch (error) {
      throw chunk.blameItem(error, aIndex, ` against item ${bIndex}`);
    }
  };
}

/** The bucket of each item: how many splitters come before it. Their number is one less than a power of two. */
export function classifyItems(chunk: Chunk, items: Items, first: number): Reply<Uint16Array> {
  const [splitters, indexes] = chunk.more as [Items, Uint32Array];
  const compare = comparing(chunk, items);
  const search = (at: number): number => {
    let bucket = 0;
    for (let step = (splitters.length + 1) >> 1; step > 0; step >>= 1) {
      const probe = bucket + step - 1;
      if (compare(items[at], first + at, splitters[probe], indexes[probe]) > 0) bucket += step;
    }
    return bucket;
  };
  const buckets = new Uint16Array(items.length);
  if (chunk.functions.length === 0 && !Array.isArray(items)) {
    classifyNumbers(items as Float64Array, splitters as Float64Array, buckets, search);
    return chunk.reply(buckets, items.length);
  }
  let count = 0;
  do buckets[count] = search(count);
  while (++count < items.length && !chunk.isOver());
  return chunk.reply(buckets.slice(0, count), count);
}

/** The loop has no branch that depends on a number, as the processor would guess half of them wrong. */
function classifyNumbers(
  numbers: Float64Array,
  splitters: Float64Array,
  buckets: Uint16Array,
  search: (at: number) => number,
): void {
  const last = splitters.length;
  for (let at = 0; at < numbers.length; at++) {
    const number = numbers[at];
    let bucket = 0;
    for (let step = (last + 1) >> 1; step > 0; step >>= 1)
      bucket += step & -Number(number > splitters[bucket + step - 1]);
    // Otherwise it equals a splitter, or one of the two is NaN.
    buckets[at] = bucket === last || number < splitters[bucket] ? bucket : search(at);
  }
}

/** `indexes`, which are those of `items`, in the order of the items. */
export function orderItems(chunk: Chunk, items: Items, indexes: Uint32Array): Reply<Uint32Array> {
  const compare = comparing(chunk, items);
  const places = Array.from(indexes.keys()).sort((a, b) => {
    chunk.isOver();
    return compare(items[a], indexes[a], items[b], indexes[b]);
  });
  return chunk.reply(
    indexes.map((_, at) => indexes[places[at]]),
    indexes.length,
  );
}
