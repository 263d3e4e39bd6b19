// A FIFO queue. Putters and takers have a guard each, and each change is the one store that moves `Tail` or `Head` to
// the next place, made after the copying.
//
// Handing a cache line to another core costs more than all else, so small items lie end to end on a tape, several to a
// line. A large item lies in its place's own cell, with a mark on the tape. Each side keeps two tape positions, for even
// and for odd places: it writes the one that is not in use, and the same store makes that one count.
import type { Region } from '../transport/codec/format.js';
import { Guard } from './guard.js';
import { Added, type QueueStore, QueueWord } from './queue-store.js';
import type { Memory } from './shared-object.js';
import { readCell, writeCell } from './values.js';

/** After the last `QueueWord`. */
enum Word {
  PutGuard = 96,
  /** The putters' last reading of `Head`. It lags, so it can only make the queue look fuller than it is. */
  SeenHead = 104,
  PutPositions = 106,
  Tail = 128,
  TakeGuard = 160,
  SeenTail = 168,
  TakePositions = 170,
  Head = 192,
  Tape = 224,
}

/** The most tape that one item takes. The tape has this much for every place, so it cannot fill before they do. */
const MOST_TAPE_WORDS = 16;
const IN_OWN_CELL = -1;

/** More than the capacity, so that full and empty differ, and even, so that even and odd places always alternate. */
function placesFor(capacity: number): number {
  return capacity + 2 - (capacity & 1);
}

export class RingStore implements QueueStore {
  readonly #words: Int32Array;
  readonly #capacity: number;
  readonly #places: number;
  readonly #cellWords: number;
  readonly #putting: Guard;
  readonly #taking: Guard;

  static words(capacity: number, cellWords: number): number {
    return Word.Tape + placesFor(capacity) * (MOST_TAPE_WORDS + cellWords);
  }

  constructor({ words }: Memory, capacity: number, cellWords: number) {
    this.#words = words;
    this.#capacity = capacity;
    this.#places = placesFor(capacity);
    this.#cellWords = cellWords;
    this.#putting = new Guard(words, Word.PutGuard);
    this.#taking = new Guard(words, Word.TakeGuard);
  }

  size(): number {
    const words = this.#words;
    return this.#taking.atomically(() => this.#distance(words[Word.Head], Atomics.load(words, Word.Tail)));
  }

  add(source: Int32Array, count: number): Added {
    const words = this.#words;
    this.#putting.enter();
    try {
      if (words[QueueWord.Closed] !== 0) return Added.Closed;
      const tail = words[Word.Tail];
      if (this.#distance(words[Word.SeenHead], tail) === this.#capacity) {
        words[Word.SeenHead] = Atomics.load(words, Word.Head);
        if (this.#distance(words[Word.SeenHead], tail) === this.#capacity) return Added.Full;
      }
      const at = Word.Tape + words[Word.PutPositions + (tail & 1)];
      words[at] = IN_OWN_CELL;
      writeCell(words, count < MOST_TAPE_WORDS ? at : this.#cellOf(tail), source, count);
      this.#advance(Word.Tail, Word.PutPositions, tail, at);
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
      const at = Word.Tape + words[Word.TakePositions + (head & 1)];
      const copy = readCell(words, words[at] === IN_OWN_CELL ? this.#cellOf(head) : at);
      if (!keep) this.#advance(Word.Head, Word.TakePositions, head, at);
      return copy;
    } finally {
      this.#taking.leave();
    }
  }

  close(): void {
    this.#putting.atomically(() => Atomics.store(this.#words, QueueWord.Closed, 1));
  }

  /** Moves one side past `place`, whose item is on the tape at `at`. */
  #advance(side: Word, positions: Word, place: number, at: number): void {
    const words = this.#words;
    const position = at - Word.Tape + 1 + Math.max(words[at], 0);
    const next = place + 1 === this.#places ? 0 : place + 1;
    words[positions + (next & 1)] = position > (this.#places - 1) * MOST_TAPE_WORDS ? 0 : position;
    Atomics.store(words, side, next);
  }

  #distance(from: number, to: number): number {
    return to < from ? to - from + this.#places : to - from;
  }

  #cellOf(place: number): number {
    return Word.Tape + this.#places * MOST_TAPE_WORDS + place * this.#cellWords;
  }
}
