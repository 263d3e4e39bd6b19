// The newest report of a task that reports faster than messages should flow: a triple buffer.
//
// The writer and the reader each own one buffer and swap it for the third, so neither ever waits for the other, and a
// writer that dies half-way through leaves its last whole report readable.
import type { Encoder } from './codec/encoder.js';
import { copyWords, wordsFor } from './codec/format.js';

enum Word {
  /** The index of the buffer that neither side owns, and whether it holds an unread report. */
  Spare = 0,
  Buffers = 8,
}

enum Spare {
  IndexMask = 3,
  Unread = 4,
}

/** The eight-byte field where the times of the three buffers' reports start. */
const TIMES_FIELD = 1;

export class ReportCell {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #fields: Float64Array;
  readonly #bufferWords: number;
  #writing = 1;
  #reading = 2;

  /** A cell with room to spare for reports of `bytes` bytes. */
  static create(bytes: number): ReportCell {
    return new ReportCell(new SharedArrayBuffer(4 * (Word.Buffers + 3 * 2 * wordsFor(bytes + 64))));
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.#fields = new Float64Array(buffer);
    this.#bufferWords = (this.#words.length - Word.Buffers) / 3;
  }

  /** The room for one report. */
  get reportBytes(): number {
    return 4 * this.#bufferWords;
  }

  fits(bytes: number): boolean {
    return wordsFor(bytes) <= this.#bufferWords;
  }

  write(encoder: Encoder, time: number): void {
    const start = Word.Buffers + this.#writing * this.#bufferWords;
    copyWords(encoder.region.words, 0, wordsFor(encoder.length), this.#words, start);
    this.#fields[TIMES_FIELD + this.#writing] = time;
    this.#writing = Atomics.exchange(this.#words, Word.Spare, this.#writing | Spare.Unread) & Spare.IndexMask;
  }

  /** The newest report, unless it has been read. Its bytes stay put until the next call. */
  read(): { time: number; byteOffset: number } | undefined {
    if ((Atomics.load(this.#words, Word.Spare) & Spare.Unread) === 0) return undefined;
    this.#reading = Atomics.exchange(this.#words, Word.Spare, this.#reading) & Spare.IndexMask;
    const byteOffset = 4 * (Word.Buffers + this.#reading * this.#bufferWords);
    return { time: this.#fields[TIMES_FIELD + this.#reading], byteOffset };
  }
}
