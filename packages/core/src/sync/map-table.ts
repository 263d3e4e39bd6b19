// A chained hash table of fixed size. Call it only inside `guard.atomically`.
//
// Nothing that can be reached is written in place. A new key goes into an entry that is not linked yet, and a new value
// into the one spare cell; the few words that then link the entry or swap the cells go through the guard's journal.
import { type Region, wordsFor } from '../transport/codec/format.js';
import { Guard, guardWords } from './guard.js';
import { Key, type MapKey } from './map-key.js';
import { isDead, NOBODY } from './owners.js';
import type { Memory } from './shared-object.js';
import { Signal } from './signal.js';
import { cellWords, readCell, writeCell } from './values.js';

export interface MapLimits {
  readonly capacity: number;
  readonly maxKeyLength: number;
  readonly maxValueBytes: number;
}

const MOST_WRITES = 16;

enum Word {
  Signal,
  /** Entries that have a value. */
  Size,
  /** Entries that were ever used. The rest are still untouched memory. */
  Used,
  /** The first of the entries that were given back. */
  Free,
  SpareCell,
  Guard,
}

const BUCKETS = Word.Guard + guardWords(MOST_WRITES);

/** An entry is named by the index of its first word, and 0 names none. */
enum Entry {
  Next,
  Hash,
  KeyHead,
  Cell,
  /** 0 for an entry that only holds a claim. */
  HasValue,
  /** The thread that is computing this key. */
  Claimant,
  /** The last thread to change the value while the key was claimed. */
  Intruder,
  KeyText,
}

function layout({
  capacity,
  maxKeyLength,
  maxValueBytes,
}: MapLimits): Record<'buckets' | 'entry' | 'cells' | 'cell' | 'end', number> {
  const buckets = 2 ** Math.ceil(Math.log2(capacity));
  const entry = Entry.KeyText + wordsFor(2 * maxKeyLength);
  const cells = BUCKETS + buckets + capacity * entry;
  const cell = cellWords(maxValueBytes);
  return { buckets, entry, cells, cell, end: cells + (capacity + 1) * cell };
}

export class MapTable {
  readonly guard: Guard;
  /** Woken when a claim ends. */
  readonly signal: Signal;
  readonly buckets: number;
  readonly #words: Int32Array;
  readonly #codes: Uint16Array;
  readonly #capacity: number;
  readonly #layout: ReturnType<typeof layout>;

  static words(limits: MapLimits): number {
    return layout(limits).end;
  }

  constructor({ words, buffer, isNew }: Memory, limits: MapLimits) {
    this.guard = new Guard(words, Word.Guard);
    this.signal = new Signal(words, Word.Signal);
    this.#words = words;
    this.#codes = new Uint16Array(buffer);
    this.#capacity = limits.capacity;
    this.#layout = layout(limits);
    this.buckets = this.#layout.buckets;
    if (isNew) words[Word.SpareCell] = this.#layout.end - this.#layout.cell;
  }

  get size(): number {
    return this.#words[Word.Size];
  }

  find(key: Key): number {
    const words = this.#words;
    let entry = words[this.#bucketOf(key.hash)];
    for (; entry !== 0; entry = words[entry + Entry.Next]) {
      const isAlike = words[entry + Entry.Hash] === key.hash && words[entry + Entry.KeyHead] === key.head;
      if (isAlike && key.isAt(this.#codes, 2 * (entry + Entry.KeyText))) break;
    }
    return entry;
  }

  /** The entries of one bucket that have a value. */
  entriesIn(bucket: number): number[] {
    const entries = [];
    for (let entry = this.#words[BUCKETS + bucket]; entry !== 0; entry = this.#words[entry + Entry.Next]) {
      if (this.hasValue(entry)) entries.push(entry);
    }
    return entries;
  }

  hasValue(entry: number): boolean {
    return entry !== 0 && this.#words[entry + Entry.HasValue] !== 0;
  }

  keyOf(entry: number): MapKey {
    return Key.read(this.#words[entry + Entry.KeyHead], this.#codes, 2 * (entry + Entry.KeyText));
  }

  /** A copy that lasts until the next one is made. */
  read(entry: number): Region | undefined {
    return this.hasValue(entry) ? readCell(this.#words, this.#words[entry + Entry.Cell]) : undefined;
  }

  /** The value's words, where they lie. */
  wordsOf(entry: number): Int32Array {
    const cell = this.#words[entry + Entry.Cell];
    return this.#words.subarray(cell + 1, cell + 1 + this.#words[cell]);
  }

  /** Links an entry with no value, or gives 0 if the table is full. It must be the first write of its change. */
  insert(key: Key): number {
    const words = this.#words;
    const { guard } = this;
    const used = words[Word.Used];
    if (words[Word.Free] === 0 && used === this.#capacity && words[Word.Size] < used) this.#sweep();
    let entry = words[Word.Free];
    if (entry !== 0) {
      guard.write(Word.Free, words[entry + Entry.Next]);
    } else if (used < this.#capacity) {
      entry = this.#entryAt(used);
      words[entry + Entry.Cell] = this.#layout.cells + used * this.#layout.cell;
      guard.write(Word.Used, used + 1);
    } else {
      return 0;
    }
    words[entry + Entry.Hash] = key.hash;
    words[entry + Entry.KeyHead] = key.head;
    key.write(this.#codes, 2 * (entry + Entry.KeyText));
    guard.write(entry + Entry.Next, words[this.#bucketOf(key.hash)]);
    guard.write(this.#bucketOf(key.hash), entry);
    return entry;
  }

  /** At most once in a change, because there is one spare cell. */
  setValue(entry: number, source: Int32Array, count: number): void {
    const words = this.#words;
    const spare = words[Word.SpareCell];
    writeCell(words, spare, source, count);
    this.guard.write(Word.SpareCell, words[entry + Entry.Cell]);
    this.guard.write(entry + Entry.Cell, spare);
    if (!this.hasValue(entry)) this.#setHasValue(entry, 1);
  }

  /** A claimed entry stays linked until its claim ends. */
  clearValue(entry: number): void {
    if (this.hasValue(entry)) this.#setHasValue(entry, 0);
    if (this.claimantOf(entry) === NOBODY) this.#unlink(entry);
  }

  claimantOf(entry: number): number {
    return entry === 0 ? NOBODY : this.#words[entry + Entry.Claimant];
  }

  setClaimant(entry: number, claimant: number): void {
    this.guard.write(entry + Entry.Claimant, claimant);
    this.setIntruder(entry, NOBODY);
    if (claimant === NOBODY && !this.hasValue(entry)) this.#unlink(entry);
  }

  intruderOf(entry: number): number {
    return this.#words[entry + Entry.Intruder];
  }

  setIntruder(entry: number, intruder: number): void {
    if (this.intruderOf(entry) !== intruder) this.guard.write(entry + Entry.Intruder, intruder);
  }

  #setHasValue(entry: number, hasValue: 0 | 1): void {
    this.guard.write(entry + Entry.HasValue, hasValue);
    this.guard.write(Word.Size, this.size + (hasValue ? 1 : -1));
  }

  #unlink(entry: number): void {
    const words = this.#words;
    let link = this.#bucketOf(words[entry + Entry.Hash]);
    while (words[link] !== entry) link = words[link] + Entry.Next;
    this.guard.write(link, words[entry + Entry.Next]);
    this.guard.write(entry + Entry.Next, words[Word.Free]);
    this.guard.write(Word.Free, entry);
  }

  /** Frees the entries that only held the claims of dead threads. */
  #sweep(): void {
    for (let index = 0; index < this.#capacity; index++) {
      const entry = this.#entryAt(index);
      if (!isDead(this.claimantOf(entry))) continue;
      this.setClaimant(entry, NOBODY);
      this.guard.commit();
    }
  }

  #bucketOf(hash: number): number {
    return BUCKETS + (hash & (this.buckets - 1));
  }

  #entryAt(index: number): number {
    return BUCKETS + this.buckets + index * this.#layout.entry;
  }
}
