import type { Region } from '../transport/codec/format.js';
import { Guard } from './guard.js';
import type { Memory } from './shared-object.js';
import { readCell, writeCell } from './values.js';

/** What putters write and what takers write lie on different cache lines. */
export enum QueueWord {
  Closed = 0,
  ItemSignal = 32,
  RoomSignal = 64,
}

export enum Added {
  Yes,
  Full,
  Closed,
}

/** Where a queue keeps its items. Each call is whole or leaves no trace, wherever its thread dies. */
export interface QueueStore {
  size(): number;
  add(source: Int32Array, count: number, priority: number): Added;
  /** A copy of the first item, which stays if `keep` is set. */
  first(keep: boolean): Region | undefined;
  /** Once this returns, no `add` succeeds. */
  close(): void;
}

/** After the last `QueueWord`. */
enum Word {
  PutGuard = 96,
  /** The putters' last reading of `Head`. It lags, so it can only make the queue look fuller than it is. */
  SeenHead = 104,
  Tail = 128,
  TakeGuard = 160,
  SeenTail = 168,
  Head = 192,
  Cells = 224,
}

/** Each place has a small cell, close to the next, so that small items touch few cache lines and pages. */
const SMALL_CELL_WORDS = 16;
/** In a small cell: the item is in the place's full-size cell. */
const ELSEWHERE = -1;

/**
 * A ring with one spare place, so that full and empty differ. Putters and takers have a guard each, and each change is
 * the one store that moves `Tail` or `Head`, made after the copying.
 */
export class RingStore implements QueueStore {
  readonly #words: Int32Array;
  readonly #cells: number;
  readonly #cellWords: number;
  readonly #putting: Guard;
  readonly #taking: Guard;

  static words(capacity: number, cellWords: number): number {
    return Word.Cells + (capacity + 1) * (SMALL_CELL_WORDS + cellWords);
  }

  constructor({ words }: Memory, capacity: number, cellWords: number) {
    this.#words = words;
    this.#cells = capacity + 1;
    this.#cellWords = cellWords;
    this.#putting = new Guard(words, Word.PutGuard);
    this.#taking = new Guard(words, Word.TakeGuard);
  }

  size(): number {
    const words = this.#words;
    return this.#taking.atomically(
      () => (Atomics.load(words, Word.Tail) - words[Word.Head] + this.#cells) % this.#cells,
    );
  }

  add(source: Int32Array, count: number): Added {
    const words = this.#words;
    this.#putting.enter();
    try {
      if (words[QueueWord.Closed] !== 0) return Added.Closed;
      const tail = words[Word.Tail];
      const next = this.#after(tail);
      if (next === words[Word.SeenHead]) words[Word.SeenHead] = Atomics.load(words, Word.Head);
      if (next === words[Word.SeenHead]) return Added.Full;
      const small = Word.Cells + tail * SMALL_CELL_WORDS;
      words[small] = ELSEWHERE;
      writeCell(words, count < SMALL_CELL_WORDS ? small : this.#fullCell(tail), source, count);
      Atomics.store(words, Word.Tail, next);
      return Added.Yes;
    } finally {
      this.#putting.leave();
    }
  }

  first(keep: boolean): Region | undefined {
    const words = this.#words;
    this.#taking.enter();
    try {
      const head = words[Word.Head];
      if (head === words[Word.SeenTail]) words[Word.SeenTail] = Atomics.load(words, Word.Tail);
      if (head === words[Word.SeenTail]) return undefined;
      const small = Word.Cells + head * SMALL_CELL_WORDS;
      const copy = readCell(words, words[small] === ELSEWHERE ? this.#fullCell(head) : small);
      if (!keep) Atomics.store(words, Word.Head, this.#after(head));
      return copy;
    } finally {
      this.#taking.leave();
    }
  }

  close(): void {
    this.#putting.atomically(() => Atomics.store(this.#words, QueueWord.Closed, 1));
  }

  #fullCell(place: number): number {
    return Word.Cells + this.#cells * SMALL_CELL_WORDS + place * this.#cellWords;
  }

  #after(place: number): number {
    return place + 1 === this.#cells ? 0 : place + 1;
  }
}
