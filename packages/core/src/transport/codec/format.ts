// The codec's bytes pass between threads of one process and are never stored, so the format is free to change.

/** The first byte of each value. Multi-byte fields are little-endian. */
export enum Tag {
  Undefined,
  Null,
  False,
  True,
  Int32,
  Float64,
  /** Its hexadecimal digits, as a string. */
  BigInt,
  /** A one-byte length, then Latin-1. */
  ShortString,
  /** A one-byte length, then UTF-16. */
  ShortWideString,
  /** A four-byte length in characters, then the characters. */
  Latin1String,
  Utf16String,
  /** The index of an object met earlier in the message, counting every object in the order of its first byte. */
  Reference,
  /** A length, then the items. */
  Array,
  /** An array of nothing but numbers: a length, then four or eight bytes for each. */
  Integers,
  Fractions,
  /** An array with holes or named properties: a length, then entries. */
  KeyedArray,
  /** A shape's definition, then a value for each of its keys. */
  NewShape,
  /** The index of a shape defined earlier in the message, then a value for each of its keys. */
  KnownShape,
  /** A count, then a key and a value for each entry. */
  Dictionary,
  /**
   * An object whose keys are not worth a shape: a length, and JSON text in Latin-1. Then a key and a value for each entry
   * that JSON cannot hold, and last `Undefined`.
   */
  Json,
  Map,
  Set,
  Date,
  RegExp,
  Boxed,
  Error,
  ArrayBuffer,
  /** The index of its kind in {@link VIEWS}, an offset, a length, then its buffer. */
  View,
  /** A `Buffer` that is a part of some larger memory: a length, then only its own bytes. */
  BufferSlice,
  /** The id of a `SharedArrayBuffer`, which travels beside the bytes. */
  SharedBuffer,
  /** A kind's name, then its state. */
  Shareable,
  /** A registered class's name, the object as if it had no class, then the properties that this leaves out. */
  Instance,
  /** A registered class's name, then what its `encode` gave. */
  EncodedInstance,
  /** A plain object follows, which is to have no prototype. */
  NoPrototype,
  /** A value follows that takes the place of an object. */
  StandIn,
  /** The index of a value that travels beside the bytes, by structured clone. */
  Attachment,
  /** As `Attachment`, for a large `ArrayBuffer` that the sender has copied. */
  CopiedBuffer,
  /** Added to the first tag of a message that has a `Reference`. Other messages are read without listing objects. */
  HasReferences = 64,
  /** This tag and those above it stand for the integers from 0. */
  SmallInteger = 128,
}

export enum Limit {
  SmallIntegers = 128,
  /** Up to this length, a loop over the characters beats a call into Node. */
  ShortString = 32,
  /**
   * From this size, binary data follows a count of padding bytes that put it on an eight-byte boundary. V8 copies
   * unaligned shared memory a byte at a time.
   */
  AlignedBytes = 1024,
}

/** Kinds of view, by the name of their constructor. */
export const VIEWS: readonly string[] = [
  'Buffer',
  'DataView',
  'Uint8Array',
  'Int8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
];

/** The views of one piece of memory that the codec needs. Its length is a multiple of four. */
export class Region {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly words: Int32Array;

  constructor(buffer: ArrayBufferLike) {
    this.bytes = Buffer.from(buffer);
    this.view = new DataView(buffer);
    this.words = new Int32Array(buffer);
  }
}

/** The number of four-byte words that hold `bytes` bytes. */
export function wordsFor(bytes: number): number {
  return (bytes + 3) >>> 2;
}

const LONGEST_LOOP_COPY = 48;
/** V8 copies shared memory a word at a time. `Buffer`'s `fill` costs more to call, but copies three times as fast. */
export const LEAST_BYTES_FOR_FILL = 8192;

function bytesIn(words: Int32Array, start: number, count: number): Buffer {
  return Buffer.from(words.buffer, words.byteOffset + 4 * start, 4 * count);
}

export function copyWords(from: Int32Array, start: number, count: number, to: Int32Array, at: number): void {
  if (count <= LONGEST_LOOP_COPY) for (let index = 0; index < count; index++) to[at + index] = from[start + index];
  else if (4 * count < LEAST_BYTES_FOR_FILL) to.set(from.subarray(start, start + count), at);
  else bytesIn(to, at, count).fill(bytesIn(from, start, count));
}
