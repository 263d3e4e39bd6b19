import { isDeepStrictEqual } from 'node:util';
import { copy } from '../transport/codec/parcel.js';

/** A test for stored values that equal `wanted`. Objects are stored as copies, so they are compared by content. */
export function equalTo(wanted: unknown): (stored: unknown) => boolean {
  if (typeof wanted !== 'object' || wanted === null) return (stored) => stored === wanted || Object.is(stored, wanted);
  const asStored = copy(wanted, 'value', { mode: 'bytes' });
  return (stored) => isDeepStrictEqual(stored, asStored);
}
