// Keys are compared as `Map` compares them. The codec's bytes will not do for that: they tell 0 from -0.
import { show } from '../support/checks.js';

/** What a `ConcurrentMap` takes as a key. */
export type MapKey = string | number | bigint | boolean;

const TYPES: readonly string[] = ['string', 'number', 'bigint', 'boolean'];
const PARSERS: readonly ((text: string) => MapKey)[] = [String, Number, BigInt, (text) => text === 'true'];
const TYPE_BITS = 2;
const MOST_CODES_AT_ONCE = 8192;

/** A key as its type and its text, which are equal exactly when the keys are. */
export class Key {
  readonly text: string;
  /** The length of the text and the type, in one word. */
  readonly head: number;
  readonly hash: number;

  constructor(key: unknown) {
    const type = TYPES.indexOf(typeof key);
    if (type < 0) {
      throw new TypeError(
        `A key must be a string, number, bigint or boolean, but it is ${show(key)}. An object has no identity ` +
          'across threads, so turn it into a string.',
      );
    }
    const text = String(key);
    let hash = 0x811c9dc5 ^ type;
    for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
    this.text = text;
    this.head = (text.length << TYPE_BITS) | type;
    this.hash = hash ^ (hash >>> 15);
  }

  write(codes: Uint16Array, at: number): void {
    for (let index = 0; index < this.text.length; index++) codes[at + index] = this.text.charCodeAt(index);
  }

  isAt(codes: Uint16Array, at: number): boolean {
    for (let index = 0; index < this.text.length; index++) {
      if (codes[at + index] !== this.text.charCodeAt(index)) return false;
    }
    return true;
  }

  static read(head: number, codes: Uint16Array, at: number): MapKey {
    const end = at + (head >> TYPE_BITS);
    let text = '';
    for (let start = at; start < end; start += MOST_CODES_AT_ONCE) {
      text += String.fromCharCode(...codes.subarray(start, Math.min(end, start + MOST_CODES_AT_ONCE)));
    }
    return PARSERS[head & ((1 << TYPE_BITS) - 1)](text);
  }
}
