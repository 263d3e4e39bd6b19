// The shared end of one thread's deque: cells in which it offers forks. Lower cells hold older, and so larger, work.
//
// A cell goes Free → Offered(generation) → Stolen(thief) → (Async(thief) →) Done(thief), or from Offered back to Free. A
// steal and the owner's taking back swap the same word, so a fork runs once. The generation makes sure that what a thief
// read of a cell before its swap belongs to the fork that it won.
import type { SharedLookup } from './codec/decoder.js';
import type { Encoder } from './codec/encoder.js';
import { copyWords, Region, wordsFor } from './codec/format.js';
import type { SharedBuffers } from './codec/shared.js';

export enum CellState {
  Free,
  Offered,
  Stolen,
  /** The fork returned a promise, so a join need not block for it. */
  Async,
  Done,
  /** Its thief has died. Unlike a free cell, it cannot be taken back, so the fork does not run again. */
  Lost,
  Mask = 7,
}

export enum ResultFlag {
  Failed = 1,
  InMessage = 2,
  WasAsync = 4,
  /** The result comes with the fork's writes to its arguments, or with what it holds of them. */
  Repaid = 8,
}

export const CELLS = 1024;
/** A fork whose arguments hold more `SharedArrayBuffer`s than this stays on its thread. */
export const MOST_SHARED_BUFFERS = 64;

enum Layout {
  /** Word: no cell from this one up is on offer. */
  Top = 0,
  /** Word: the first cell's state. */
  States = 16,
  /** Byte: the first cell. */
  Cells = 4 * (States + 1024),
  CellBytes = 256,
  /** Byte: where arguments too large for a cell go. */
  Arena = Cells + 1024 * CellBytes,
}

/** Words of a cell. Its payload is the ids of the shared buffers and then the message; later, the result. */
enum Word {
  Offset,
  SharedCount,
  Result,
  Payload = 4,
}

export const CELL_PAYLOAD_BYTES = Layout.CellBytes - 4 * Word.Payload;
const TAG_SHIFT = 3;
const ID_BYTES = 8;

export class Deque {
  readonly region: Region;
  readonly #words: Int32Array;
  readonly #start: number;
  readonly arenaAt: number;
  readonly arenaBytes: number;

  /** The memory for the deques of `threads` threads. Only the pages that are touched take any. */
  static allocate(threads: number): SharedArrayBuffer {
    const arenaBytes = 2 ** Math.min(22, Math.floor(Math.log2(2 ** 28 / threads)));
    return new SharedArrayBuffer(threads * (Layout.Arena + arenaBytes));
  }

  static openAll(buffer: SharedArrayBuffer, threads: number): Deque[] {
    const region = new Region(buffer);
    const bytes = buffer.byteLength / threads;
    return Array.from({ length: threads }, (_, thread) => new Deque(region, thread * bytes, bytes));
  }

  private constructor(region: Region, start: number, bytes: number) {
    this.region = region;
    this.#words = region.words;
    this.#start = start >> 2;
    this.arenaAt = start + Layout.Arena;
    this.arenaBytes = bytes - Layout.Arena;
  }

  /** The bytes that the message in `encoder` needs in a cell or in the arena. */
  static sizeOf(encoder: Encoder): number {
    return ID_BYTES * (encoder.shared?.size ?? 0) + 4 * wordsFor(encoder.length);
  }

  get top(): number {
    return Atomics.load(this.#words, this.#start + Layout.Top);
  }

  set top(top: number) {
    Atomics.store(this.#words, this.#start + Layout.Top, top);
  }

  payloadAt(cell: number): number {
    return 4 * this.#at(cell, Word.Payload);
  }

  /** The whole state word, to give to {@link steal}. */
  word(cell: number): number {
    return Atomics.load(this.#words, this.#start + Layout.States + cell);
  }

  state(cell: number): CellState {
    return this.word(cell) & CellState.Mask;
  }

  thiefOf(cell: number): number {
    return this.word(cell) >> TAG_SHIFT;
  }

  countOffered(): number {
    let count = 0;
    for (let cell = this.top - 1; cell >= 0; cell--) if (this.state(cell) === CellState.Offered) count++;
    return count;
  }

  /** Owner: forgets the result of a cell that it has done with. */
  clear(cell: number): void {
    this.#words[this.#start + Layout.States + cell] = CellState.Free;
  }

  /** Owner: writes a fork at byte `offset` and offers it. */
  offer(cell: number, generation: number, offset: number, encoder: Encoder): void {
    let at = offset;
    for (const id of encoder.shared?.keys() ?? []) {
      this.region.view.setFloat64(at, id, true);
      at += ID_BYTES;
    }
    copyWords(encoder.region.words, 0, wordsFor(encoder.length), this.#words, at >> 2);
    this.#words[this.#at(cell, Word.Offset)] = offset;
    this.#words[this.#at(cell, Word.SharedCount)] = encoder.shared?.size ?? 0;
    this.#setState(cell, (generation << TAG_SHIFT) | CellState.Offered);
  }

  /** Owner: returns whether the cell is free, which it is unless a thief was first. */
  takeBack(cell: number): boolean {
    const word = this.word(cell);
    return word === CellState.Free || ((word & CellState.Mask) === CellState.Offered && this.#swap(cell, word, 0));
  }

  /** Thief: the shared memory that the fork refers to, or `undefined` if `lookup` lacks any of it. */
  buffersOf(cell: number, lookup: SharedLookup): SharedBuffers | undefined {
    const buffers: SharedBuffers = new Map();
    const offset = this.#words[this.#at(cell, Word.Offset)];
    const end = Math.min(this.messageAt(cell), offset + ID_BYTES * MOST_SHARED_BUFFERS, this.arenaAt + this.arenaBytes);
    for (let at = offset; at < end; at += ID_BYTES) {
      const id = this.region.view.getFloat64(at, true);
      const buffer = lookup.get(id);
      if (!buffer) return undefined;
      buffers.set(id, buffer);
    }
    return buffers;
  }

  steal(cell: number, word: number, thief: number): boolean {
    return this.#swap(cell, word, (thief << TAG_SHIFT) | CellState.Stolen);
  }

  messageAt(cell: number): number {
    return this.#words[this.#at(cell, Word.Offset)] + ID_BYTES * this.#words[this.#at(cell, Word.SharedCount)];
  }

  markAsync(cell: number, thief: number): void {
    this.#setState(cell, (thief << TAG_SHIFT) | CellState.Async);
  }

  /** Thief: hands back the result, which is in `encoder` unless it went by message. */
  finish(cell: number, thief: number, flags: number, encoder: Encoder): void {
    if ((flags & ResultFlag.InMessage) === 0) {
      copyWords(encoder.region.words, 0, wordsFor(encoder.length), this.#words, this.#at(cell, Word.Payload));
    }
    this.#words[this.#at(cell, Word.Result)] = flags;
    this.#setState(cell, (thief << TAG_SHIFT) | CellState.Done);
  }

  resultFlags(cell: number): number {
    return this.#words[this.#at(cell, Word.Result)];
  }

  /** Main thread: withdraws all that a dead owner had on offer. Cells that live thieves hold stay theirs. */
  clearOffers(): void {
    for (let cell = 0; cell < CELLS; cell++) this.takeBack(cell);
    this.top = 0;
  }

  /** Main thread: gives up the cells that a dead thief held. Its tree has been stopped, so nobody waits for them. */
  clearThief(thief: number): void {
    for (let cell = 0; cell < CELLS; cell++) {
      for (const state of [CellState.Stolen, CellState.Async])
        this.#swap(cell, (thief << TAG_SHIFT) | state, CellState.Lost);
    }
  }

  #at(cell: number, word: Word): number {
    return this.#start + ((Layout.Cells + cell * Layout.CellBytes) >> 2) + word;
  }

  #setState(cell: number, word: number): void {
    Atomics.store(this.#words, this.#start + Layout.States + cell, word);
  }

  #swap(cell: number, expected: number, next: number): boolean {
    return Atomics.compareExchange(this.#words, this.#start + Layout.States + cell, expected, next) === expected;
  }
}
