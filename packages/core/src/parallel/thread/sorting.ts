import { isThenable } from '../../futures/thenable.js';
import type { Items } from '../items.js';
import type { Reply } from '../protocol.js';
import { roomBeside, withResults } from '../tray.js';
import type { Chunk } from './chunk.js';
import { classifyNumbers } from './numbers.js';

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
export function classifyItems(chunk: Chunk, items: Items, first: number): Reply<Items | null> {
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
  const buckets = roomBeside(items, Uint16Array);
  if (chunk.functions.length === 0 && !Array.isArray(items)) {
    classifyNumbers(items as Float64Array, splitters as Float64Array, buckets, search);
    return withResults(chunk.reply(buckets, items.length));
  }
  let count = 0;
  do buckets[count] = search(count);
  while (++count < items.length && !chunk.isOver());
  return withResults(chunk.reply(buckets, count));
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
