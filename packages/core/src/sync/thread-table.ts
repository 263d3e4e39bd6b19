// A row of words for each thread that takes part in something. A row names its thread, so what a dead one left can be
// told apart. Every method must be called under the guard.
import { CapacityError } from './errors.js';
import type { Guard } from './guard.js';
import { NOBODY, THIS_THREAD } from './owners.js';

const MOST_ROWS = 1024;

enum Word {
  /** How many rows were ever used. */
  Used,
  Rows,
}

/** The first word of a row names its thread. The user's fields follow. */
const OWNER = 0;

export class ThreadTable {
  readonly #words: Int32Array;
  readonly #at: number;
  readonly #rowWords: number;
  readonly #guard: Guard;

  static words(rowWords: number): number {
    return Word.Rows + MOST_ROWS * rowWords;
  }

  constructor(words: Int32Array, at: number, rowWords: number, guard: Guard) {
    this.#words = words;
    this.#at = at;
    this.#rowWords = rowWords;
    this.#guard = guard;
  }

  /** Where the rows that have a thread start. */
  rows(): number[] {
    const rows: number[] = [];
    for (let index = 0; index < this.#words[this.#at + Word.Used]; index++) {
      if (this.#words[this.#rowAt(index) + OWNER] !== NOBODY) rows.push(this.#rowAt(index));
    }
    return rows;
  }

  /** Gives this thread a row, in two writes at most. Its fields are as the last thread left them. */
  claim(title: string): number {
    const used = this.#words[this.#at + Word.Used];
    let index = 0;
    while (index < used && this.#words[this.#rowAt(index) + OWNER] !== NOBODY) index++;
    if (index === MOST_ROWS) throw new CapacityError(`More than ${MOST_ROWS} threads cannot wait on ${title} at once.`);
    if (index === used) this.#guard.write(this.#at + Word.Used, used + 1);
    this.#guard.write(this.#rowAt(index) + OWNER, THIS_THREAD);
    return this.#rowAt(index);
  }

  free(row: number): void {
    this.#guard.write(row + OWNER, NOBODY);
  }

  #rowAt(index: number): number {
    return this.#at + Word.Rows + index * this.#rowWords;
  }
}
