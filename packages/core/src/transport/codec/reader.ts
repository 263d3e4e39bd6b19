import { inThisRealm } from '../../support/realm.js';
import { LEAST_BYTES_FOR_FILL, Limit, Region } from './format.js';
import { narrowString, wideString } from './short-strings.js';

export const NOWHERE = new Region(new ArrayBuffer(0));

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

  protected arrayBuffer(): ArrayBuffer {
    const bytes = this.binary();
    if (bytes.length < LEAST_BYTES_FOR_FILL) return new Uint8Array(bytes).buffer;
    return inThisRealm(Buffer.allocUnsafeSlow(bytes.length).fill(bytes).buffer);
  }

  protected text(encoding: BufferEncoding, size: number): string {
    const start = this.skip(size);
    return this.region.bytes.toString(encoding, start, start + size);
  }

  protected shortString(): string {
    const { bytes } = this.region;
    const length = bytes[this.at++];
    return narrowString(bytes, this.skip(length), length);
  }

  protected shortWideString(): string {
    const { bytes } = this.region;
    const length = bytes[this.at++];
    return wideString(bytes, this.skip(2 * length), length);
  }
}
