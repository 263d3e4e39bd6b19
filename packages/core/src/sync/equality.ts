import { isDeepStrictEqual } from 'node:util';
import { pack, unpack } from '../transport/codec/parcel.js';

const STATE = Symbol('state');

/** A test for stored values that equal `wanted`. Objects are stored as copies, so they are compared by content. */
export function equalTo(wanted: unknown): (stored: unknown) => boolean {
  if (typeof wanted !== 'object' || wanted === null) return (stored) => stored === wanted || Object.is(stored, wanted);
  // What an instance keeps private cannot be compared, so its state stands for it.
  let hasStates = false;
  const contentOf = (value: unknown): unknown =>
    unpack(pack(value, 'value', { mode: 'bytes' }), (name, state) => {
      hasStates = true;
      return { [STATE]: [name, state] };
    });
  const content = contentOf(wanted);
  return (stored) => isDeepStrictEqual(hasStates ? contentOf(stored) : stored, content);
}
