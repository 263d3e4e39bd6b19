import { types } from 'node:util';

/** Of each list or object only this many items are read, which stand for the rest. */
const MOST_ITEMS = 8;
const DEEPEST = 3;
const WORD_BYTES = 8;

/** About how many bytes a copy of `value` takes. It runs no getter, and reads only the start of a large value. */
export function roughSize(value: unknown, depth = 0): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return WORD_BYTES;
  if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) return value.byteLength;
  const keys = Array.isArray(value) ? undefined : Object.keys(value);
  const count = (keys ?? (value as unknown[])).length;
  if (depth === DEEPEST) return WORD_BYTES * count;
  // The fields of the outermost object differ too much for some to stand for others.
  const read = Math.min(count, keys && depth === 0 ? 4 * MOST_ITEMS : MOST_ITEMS);
  let bytes = 0;
  for (let index = 0; index < read; index++) {
    bytes += roughSize(Object.getOwnPropertyDescriptor(value, keys?.[index] ?? index)?.value, depth + 1);
  }
  return read && Math.round((bytes * count) / read);
}
