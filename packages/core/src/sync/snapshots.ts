// A list in two halves, of which the version's lowest bit names the current one. A writer fills the other half and
// then moves the version on, so the change is that one store. Each thread reads from a private copy, which it renews
// only when the version has moved.
import { decode } from '../transport/codec/decoder.js';
import { Region, wordsFor } from '../transport/codec/format.js';
import { CapacityError } from './errors.js';
import { Guard, guardWords } from './guard.js';
import type { Memory } from './shared-object.js';
import { cellWords, encodeValue, writeCell } from './values.js';

enum Word {
  Version,
  Guard,
}

const HALVES = Word.Guard + guardWords(0);

/** The items at one moment, as cells laid end to end. It never changes. */
export class Snapshot<T> implements Iterable<T> {
  readonly version: number;
  readonly #region: Region;
  /** Where each cell starts, and then where the last one ends. */
  readonly #starts: number[] = [0];

  constructor(version: number, words: Int32Array) {
    this.version = version;
    this.#region = new Region(words.buffer);
    for (let at = 0; at < words.length; this.#starts.push(at)) at += 1 + words[at];
  }

  get size(): number {
    return this.#starts.length - 1;
  }

  /** A fresh copy each time, so that no caller can change what another reads. */
  at(index: number): T {
    return decode(this.#region, 4 * (this.#starts[index] + 1)) as T;
  }

  indexOf(test: (item: T) => boolean): number {
    for (let index = 0; index < this.size; index++) if (test(this.at(index))) return index;
    return -1;
  }

  /** The cells of the items from `start` up to `end`. */
  cells(start = 0, end = this.size): Int32Array {
    return this.#region.words.subarray(this.#starts[start], this.#starts[end]);
  }

  *[Symbol.iterator](): IterableIterator<T> {
    for (let index = 0; index < this.size; index++) yield this.at(index);
  }
}

export class Snapshots<T> {
  readonly #words: Int32Array;
  readonly #title: string;
  readonly #maxBytes: number;
  readonly #guard: Guard;
  #latest: Snapshot<T> | undefined;

  static words(maxBytes: number): number {
    return HALVES + 2 * cellWords(maxBytes);
  }

  constructor({ words, title }: Memory, maxBytes: number) {
    this.#words = words;
    this.#title = title;
    this.#maxBytes = maxBytes;
    this.#guard = new Guard(words, Word.Guard);
  }

  current(): Snapshot<T> {
    const words = this.#words;
    if (this.#latest?.version === Atomics.load(words, Word.Version)) return this.#latest;
    const [version, copy] = this.#guard.atomically(() => {
      const half = this.#halfOf(words[Word.Version]);
      return [words[Word.Version], words.slice(half + 1, half + 1 + words[half])] as const;
    });
    this.#latest = new Snapshot(version, copy);
    return this.#latest;
  }

  cellOf(item: T): Int32Array {
    const encoder = encodeValue(item, this.#title);
    const cell = new Int32Array(cellWords(encoder.length));
    writeCell(cell, 0, encoder.region.words, wordsFor(encoder.length));
    encoder.release();
    return cell;
  }

  /**
   * Replaces the items by the runs of cells that `edit` gives, and returns whether it gave any. `edit` runs outside the
   * guard, and again if another thread wrote first.
   */
  change(edit: (items: Snapshot<T>) => readonly Int32Array[] | undefined): boolean {
    for (;;) {
      const items = this.current();
      const runs = edit(items);
      if (!runs) return false;
      const length = runs.reduce((sum, run) => sum + run.length, 0);
      if (4 * length > this.#maxBytes) {
        throw new CapacityError(
          `The items would take ${4 * length} bytes, but ${this.#title} holds up to ${this.#maxBytes}. ` +
            'Raise maxBytes, or remove some.',
        );
      }
      if (this.#guard.atomically(() => this.#publish(items.version, runs, length))) return true;
    }
  }

  #publish(version: number, runs: readonly Int32Array[], length: number): boolean {
    const words = this.#words;
    if (words[Word.Version] !== version) return false;
    let at = this.#halfOf(version + 1);
    words[at++] = length;
    for (const run of runs) {
      words.set(run, at);
      at += run.length;
    }
    Atomics.store(words, Word.Version, version + 1);
    return true;
  }

  #halfOf(version: number): number {
    return HALVES + (version & 1) * cellWords(this.#maxBytes);
  }
}
