// A binary heap of cell numbers. The places past its size hold the free cells, so the whole is always a permutation.
// Items are copied into a free cell, and then every change to the heap goes through the guard's journal.
import type { Region } from '../transport/codec/format.js';
import { Guard, guardWords } from './guard.js';
import { Added, type QueueStore, QueueWord } from './queue-store.js';
import type { Memory } from './shared-object.js';
import { readCell, writeCell } from './values.js';

/** One for each level of the deepest heap, and a few more. */
const MOST_WRITES = 32;

/** After the last `QueueWord`. */
enum Word {
  /** Eight bytes. Counts the items ever added, to keep equal priorities in order. */
  Serial = 96,
  Size = 98,
  Guard,
}

/** Eight-byte fields that each cell has beside it. */
enum Rank {
  Priority,
  Serial,
  Fields,
}

const RANKS = Math.ceil((Word.Guard + guardWords(MOST_WRITES)) / 2);

function heapAt(capacity: number): number {
  return 2 * (RANKS + capacity * Rank.Fields);
}

export class HeapStore implements QueueStore {
  readonly #words: Int32Array;
  readonly #floats: Float64Array;
  readonly #capacity: number;
  readonly #cellWords: number;
  readonly #heap: number;
  readonly #guard: Guard;

  static words(capacity: number, cellWords: number): number {
    return heapAt(capacity) + capacity * (1 + cellWords);
  }

  constructor({ words, floats, isNew }: Memory, capacity: number, cellWords: number) {
    this.#words = words;
    this.#floats = floats;
    this.#capacity = capacity;
    this.#cellWords = cellWords;
    this.#heap = heapAt(capacity);
    this.#guard = new Guard(words, Word.Guard);
    if (isNew) for (let cell = 0; cell < capacity; cell++) words[this.#heap + cell] = cell;
  }

  size(): number {
    return this.#guard.atomically(() => this.#words[Word.Size]);
  }

  add(source: Int32Array, count: number, priority: number): Added {
    return this.#guard.atomically(() => {
      const words = this.#words;
      const size = words[Word.Size];
      if (words[QueueWord.Closed] !== 0) return Added.Closed;
      if (size === this.#capacity) return Added.Full;
      const cell = this.#at(size);
      writeCell(words, this.#addressOf(cell), source, count);
      this.#floats[RANKS + cell * Rank.Fields + Rank.Priority] = priority;
      this.#floats[RANKS + cell * Rank.Fields + Rank.Serial] = ++this.#floats[Word.Serial / 2];
      let place = size;
      for (; place > 0 && this.#precedes(cell, this.#at((place - 1) >> 1)); place = (place - 1) >> 1) {
        this.#set(place, this.#at((place - 1) >> 1));
      }
      this.#set(place, cell);
      this.#guard.write(Word.Size, size + 1);
      return Added.Yes;
    });
  }

  first(keep: boolean): Region | undefined {
    return this.#guard.atomically(() => {
      const size = this.#words[Word.Size];
      if (size === 0) return undefined;
      const copy = readCell(this.#words, this.#addressOf(this.#at(0)));
      if (!keep) this.#removeFirst(size - 1);
      return copy;
    });
  }

  close(): void {
    this.#guard.atomically(() => Atomics.store(this.#words, QueueWord.Closed, 1));
  }

  #removeFirst(size: number): void {
    const last = this.#at(size);
    this.#set(size, this.#at(0));
    let place = 0;
    for (let child = 1; child < size; child = 2 * place + 1) {
      if (child + 1 < size && this.#precedes(this.#at(child + 1), this.#at(child))) child++;
      if (!this.#precedes(this.#at(child), last)) break;
      this.#set(place, this.#at(child));
      place = child;
    }
    this.#set(place, last);
    this.#guard.write(Word.Size, size);
  }

  #precedes(cell: number, other: number): boolean {
    const floats = this.#floats;
    const a = RANKS + cell * Rank.Fields;
    const b = RANKS + other * Rank.Fields;
    if (floats[a + Rank.Priority] === floats[b + Rank.Priority])
      return floats[a + Rank.Serial] < floats[b + Rank.Serial];
    return floats[a + Rank.Priority] > floats[b + Rank.Priority];
  }

  #at(place: number): number {
    return this.#words[this.#heap + place];
  }

  #set(place: number, cell: number): void {
    this.#guard.write(this.#heap + place, cell);
  }

  #addressOf(cell: number): number {
    return this.#heap + this.#capacity + cell * this.#cellWords;
  }
}
