// Values in a collection's memory. A cell is a length in words and then the codec's bytes.
import { SerializationError } from '../errors.js';
import { checkInteger } from '../support/checks.js';
import { decode } from '../transport/codec/decoder.js';
import { Encoder } from '../transport/codec/encoder.js';
import { copyWords, Region, wordsFor } from '../transport/codec/format.js';
import { CapacityError } from './errors.js';

export const DEFAULT_CAPACITY = 1024;
export const MOST_CAPACITY = 2 ** 26;
const DEFAULT_VALUE_BYTES = 4096;
const AS_BYTES = { mode: 'bytes' } as const;

export function checkValueBytes(maxValueBytes: unknown = DEFAULT_VALUE_BYTES): number {
  return checkInteger('maxValueBytes', maxValueBytes, 1, 2 ** 30);
}

/** The words of a cell that holds up to `bytes`. */
export function cellWords(bytes: number): number {
  return 1 + wordsFor(bytes);
}

/** An encoder that holds `value`, to `release` after use. Throws if `owner` cannot keep the value. */
export function encodeValue(value: unknown, owner: string, maxValueBytes = Infinity): Encoder {
  if (value === undefined) {
    throw new TypeError(`${owner} cannot hold undefined, which stands for "nothing there". Use null instead.`);
  }
  const encoder = Encoder.take();
  try {
    encoder.encode(value, 'value', typeof value === 'number' ? undefined : AS_BYTES);
    if (encoder.shared) {
      throw new SerializationError(
        `${owner} cannot hold shared memory, or an object of forkline/sync. Pass that in the task's arguments instead.`,
      );
    }
    if (encoder.length > maxValueBytes) {
      throw new CapacityError(
        `The value takes ${encoder.length} bytes, but ${owner} holds up to ${maxValueBytes} for each. ` +
          'Raise maxValueBytes, or store something smaller.',
      );
    }
    return encoder;
  } catch (error) {
    encoder.release();
    throw error;
  }
}

/** What `encoder` holds, in memory of its own. It releases the encoder. */
export function detach(encoder: Encoder): Int32Array {
  const words = encoder.region.words.slice(0, wordsFor(encoder.length));
  encoder.release();
  return words;
}

export function writeCell(words: Int32Array, cell: number, source: Int32Array, count: number): void {
  words[cell] = count;
  copyWords(source, 0, count, words, cell + 1);
}

const scratch = new Region(new ArrayBuffer(64 * 1024));
/** The `decode` of a registered class may read a collection while the scratch memory is being read. */
let decodings = 0;

/** Copies a cell out, so that it can be decoded after the guard has been left. Decode it before the next call. */
export function readCell(words: Int32Array, cell: number): Region {
  const count = words[cell];
  const copy = count <= scratch.words.length && decodings === 0 ? scratch : new Region(new ArrayBuffer(4 * count));
  copyWords(words, cell + 1, count, copy.words, 0);
  return copy;
}

export function valueOfCopy<T>(copy: Region | undefined): T | undefined {
  decodings++;
  try {
    return copy && (decode(copy, 0) as T);
  } finally {
    decodings--;
  }
}
