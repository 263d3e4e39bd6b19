import { Limit, Region } from './format.js';

export const NOWHERE = new Region(new ArrayBuffer(0));

/** V8 copies a slice of up to this many characters. A longer one would keep the string that it was cut from. */
const LONGEST_COPIED_SLICE = 12;

/** An array of character codes for each length of short string. */
const codesByLength = Array.from({ length: Limit.ShortString + 1 }, (_, length) => Array.from({ length }, () => 0));

/** Reads the numbers and strings that a `Writer` wrote. */
export class Reader {
  protected region = NOWHERE;
  protected at = 0;

  /** Moves past `count` bytes and returns where they start. */
  protected skip(count: number): number {
    const { at } = this;
    this.at = at + count;
    return at;
  }

  protected uint32(): number {
    return this.region.view.getUint32(this.skip(4), true);
  }

  protected float64(): number {
    return this.region.view.getFloat64(this.skip(8), true);
  }

  // Each kind of array is made in a place of its own, because V8 remembers for each place how to store the items.
  protected integers(): number[] {
    const items = new Array<number>(this.uint32());
    const start = this.skip(4 * items.length);
    const { view } = this.region;
    for (let index = 0; index < items.length; index++) items[index] = view.getInt32(start + 4 * index, true);
    return items;
  }

  protected fractions(): number[] {
    const items = new Array<number>(this.uint32());
    const start = this.skip(8 * items.length);
    const { view } = this.region;
    for (let index = 0; index < items.length; index++) items[index] = view.getFloat64(start + 8 * index, true);
    return items;
  }

  protected binary(): Uint8Array {
    const length = this.uint32();
    if (length >= Limit.AlignedBytes) this.skip(1 + this.region.bytes[this.at]);
    return new Uint8Array(this.region.bytes.buffer, this.skip(length), length);
  }

  protected text(encoding: BufferEncoding, size: number): string {
    const start = this.skip(size);
    return this.region.bytes.toString(encoding, start, start + size);
  }

  protected shortString(): string {
    const { bytes } = this.region;
    const length = bytes[this.at++];
    const at = this.skip(length);
    if (length <= LONGEST_COPIED_SLICE && at + LONGEST_COPIED_SLICE <= bytes.length) {
      // A call with a fixed number of arguments is twice as fast as `apply`, even with the slice.
      // biome-ignore format: a table reads better than twelve lines
      return String.fromCharCode(
        bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3], bytes[at + 4], bytes[at + 5],
        bytes[at + 6], bytes[at + 7], bytes[at + 8], bytes[at + 9], bytes[at + 10], bytes[at + 11],
      ).slice(0, length);
    }
    const codes = codesByLength[length];
    for (let index = 0; index < length; index++) codes[index] = bytes[at + index];
    return String.fromCharCode.apply(null, codes);
  }

  protected shortWideString(): string {
    const { view } = this.region;
    const codes = codesByLength[view.getUint8(this.at++)];
    const at = this.skip(2 * codes.length);
    for (let index = 0; index < codes.length; index++) codes[index] = view.getUint16(at + 2 * index, true);
    return String.fromCharCode.apply(null, codes);
  }
}
