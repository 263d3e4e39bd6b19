import { isInt32 } from './arrays.js';
import { Limit, Region, Tag, wordsFor } from './format.js';
import { mostJsonBytes, writeJson } from './json.js';

const INITIAL_BYTES = 16 * 1024;
const MOST_BYTES_KEPT = 4 * 1024 * 1024;
const MOST_BYTES = 2 ** 31 - 8;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

/** Writes numbers and strings into a buffer that grows. */
export class Writer {
  region = new Region(new ArrayBuffer(INITIAL_BYTES));
  /** Bytes written. */
  length = 0;
  #capacity = INITIAL_BYTES;
  /** Fresh memory is slow to touch, so the next large value uses this again if it has not been collected. */
  #outgrown: WeakRef<Region> | undefined;

  /** Starts again from empty, and lets go of memory that one large value made it take. */
  rewind(): void {
    this.length = 0;
    if (this.#capacity <= MOST_BYTES_KEPT) return;
    this.#outgrown = new WeakRef(this.region);
    this.#moveTo(new Region(new ArrayBuffer(INITIAL_BYTES)));
  }

  /** Claims `count` bytes and returns where they start. Read `region` only afterwards, as this may replace it. */
  protected claim(count: number): number {
    const at = this.length;
    if (at + count > this.#capacity) this.#grow(at + count);
    this.length = at + count;
    return at;
  }

  protected byte(value: number): void {
    const at = this.claim(1);
    this.region.bytes[at] = value;
  }

  protected uint32(value: number): void {
    const at = this.claim(4);
    this.region.view.setUint32(at, value, true);
  }

  protected tagged32(tag: Tag, value: number): void {
    const at = this.claim(5);
    const { view } = this.region;
    view.setUint8(at, tag);
    view.setInt32(at + 1, value, true);
  }

  protected tagged64(tag: Tag, value: number): void {
    const at = this.claim(9);
    const { view } = this.region;
    view.setUint8(at, tag);
    view.setFloat64(at + 1, value, true);
  }

  protected raw(source: Uint8Array): void {
    const at = this.claim(source.length);
    const { bytes } = this.region;
    if (source.length > Limit.ShortString) bytes.set(source, at);
    else for (let index = 0; index < source.length; index++) bytes[at + index] = source[index];
  }

  protected binary(tag: Tag, source: Uint8Array): void {
    this.tagged32(tag, source.length);
    if (source.length >= Limit.AlignedBytes) {
      const padding = -(this.length + 1) & 7;
      this.byte(padding);
      this.claim(padding);
    }
    this.raw(source);
  }

  number(value: number): void {
    if (!isInt32(value)) this.tagged64(Tag.Float64, value);
    else if (value >= 0 && value < Limit.SmallIntegers) this.byte(Tag.SmallInteger + value);
    else this.tagged32(Tag.Int32, value);
  }

  protected integers(items: readonly number[]): void {
    const { length } = items;
    this.tagged32(Tag.Integers, length);
    const at = this.claim(4 * length);
    const { view } = this.region;
    for (let index = 0; index < length; index++) view.setInt32(at + 4 * index, items[index], true);
  }

  protected fractions(items: readonly number[]): void {
    const { length } = items;
    this.tagged32(Tag.Fractions, length);
    const at = this.claim(8 * length);
    const { view } = this.region;
    for (let index = 0; index < length; index++) view.setFloat64(at + 8 * index, items[index], true);
  }

  string(text: string): void {
    const { length } = text;
    if (length > Limit.ShortString) {
      this.#longString(text);
      return;
    }
    const at = this.claim(2 + length);
    const { bytes } = this.region;
    bytes[at] = Tag.ShortString;
    bytes[at + 1] = length;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0xff) {
        this.#widen(text, at);
        return;
      }
      bytes[at + 2 + index] = code;
    }
  }

  /** Returns false, having written nothing, if the keys do not allow it. */
  protected json(keys: readonly string[], values: unknown[]): boolean {
    const before = this.length;
    this.tagged32(Tag.Json, 0);
    const start = this.claim(mostJsonBytes(keys));
    const end = writeJson(this.region.bytes, start, keys, values);
    this.length = end < 0 ? before : end;
    this.region.view.setUint32(start - 4, end - start, true);
    return end >= 0;
  }

  /** Writes the short string at `at` again, with two bytes for each character. */
  #widen(text: string, at: number): void {
    const { length } = text;
    this.claim(length);
    const { view } = this.region;
    view.setUint8(at, Tag.ShortWideString);
    for (let index = 0; index < length; index++) view.setUint16(at + 2 + 2 * index, text.charCodeAt(index), true);
  }

  #longString(text: string): void {
    const { length } = text;
    // UTF-16 rather than UTF-8, because it is a plain copy and keeps lone surrogates.
    const wide = BEYOND_LATIN1.test(text);
    this.tagged32(wide ? Tag.Utf16String : Tag.Latin1String, length);
    const size = wide ? 2 * length : length;
    const at = this.claim(size);
    this.region.bytes.write(text, at, size, wide ? 'utf16le' : 'latin1');
  }

  #grow(needed: number): void {
    if (needed > MOST_BYTES) throw new RangeError('it is larger than 2 GiB');
    const capacity = Math.min(MOST_BYTES, 4 * wordsFor(Math.max(needed, 2 * this.#capacity)));
    const outgrown = this.#outgrown?.deref();
    this.#moveTo(outgrown && outgrown.bytes.length >= needed ? outgrown : new Region(new ArrayBuffer(capacity)));
  }

  #moveTo(region: Region): void {
    this.region.bytes.copy(region.bytes, 0, 0, this.length);
    this.region = region;
    this.#capacity = region.bytes.length;
  }
}
