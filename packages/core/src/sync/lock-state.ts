// The shared words of a lock: one writer, or a table of reading threads.
//
// A reader puts itself in the table and then looks at the writer; a writer puts itself in and then looks at the table.
// One of them sees the other and backs out. Every word names a thread and none is a count, so whatever a dead thread
// left can be told apart. The version is odd from when a writer is sure of the lock until it unlocks: a thread that
// becomes the writer and finds it odd knows that the last one never finished.
import { isDead, NOBODY, THIS_THREAD, threadIdOf } from './owners.js';
import { Signal } from './signal.js';
import { Turn } from './turn.js';

enum Word {
  /** Four words. */
  Turn = 0,
  Signal = 4,
  /** The writer's thread, negated once it has walked away from the lock. */
  Writer,
  Version,
  /** How much of the table was ever used. */
  ReadersUsed,
  Readers,
}

/** More threads than this that want to read at once wait for a place. */
const MOST_READERS = 1024;
export const MUTEX_WORDS: number = Word.Readers;
export const READ_WRITE_WORDS: number = Word.Readers + MOST_READERS;

export enum Outcome {
  Busy,
  Taken,
  /** This thread is now the writer, in place of one that never unlocked. */
  Inherited,
}

export class LockState {
  readonly signal: Signal;
  readonly turn: Turn;
  /** After `Inherited`: what became of the last writer. */
  fate = '';
  readonly #words: Int32Array;
  /** This thread's place in the table, or 0. All its readers share the one place. */
  #place = 0;

  constructor(words: Int32Array) {
    this.#words = words;
    this.signal = new Signal(words, Word.Signal);
    this.turn = new Turn(words, Word.Turn, this.signal);
  }

  get version(): number {
    return Atomics.load(this.#words, Word.Version);
  }

  /** Whether a thread that is still alive holds the write lock. */
  get isWriteLocked(): boolean {
    return isLive(Atomics.load(this.#words, Word.Writer));
  }

  /** The live threads that hold either side. */
  owners(): number[] {
    const words = this.#words;
    const readers = words.subarray(Word.Readers, Word.Readers + Atomics.load(words, Word.ReadersUsed));
    return [...new Set([Atomics.load(words, Word.Writer), ...readers])].filter(isLive);
  }

  /** Also clears the places of dead readers, who changed nothing and so are not missed. */
  hasReaders(exceptPlace = 0): boolean {
    const words = this.#words;
    const end = Word.Readers + Atomics.load(words, Word.ReadersUsed);
    for (let place = Word.Readers; place < end; place++) {
      const reader = Atomics.load(words, place);
      if (reader === NOBODY || place === exceptPlace) continue;
      if (!isDead(reader)) return true;
      Atomics.compareExchange(words, place, reader, NOBODY);
    }
    return false;
  }

  /** With `isUpgrade`, this thread's own reading is no obstacle. With `version`, it fails if there was a write since. */
  tryWrite(isUpgrade = false, version?: number): Outcome {
    const words = this.#words;
    const writer = Atomics.load(words, Word.Writer);
    const own = isUpgrade ? this.#place : 0;
    if (isLive(writer) || this.hasReaders(own)) return Outcome.Busy;
    if (Atomics.compareExchange(words, Word.Writer, writer, THIS_THREAD) !== writer) return Outcome.Busy;
    const found = this.version;
    if (this.hasReaders(own) || (version !== undefined && version !== found)) {
      Atomics.store(words, Word.Writer, found & 1 ? writer : NOBODY);
      this.signal.wake();
      return Outcome.Busy;
    }
    if (found & 1) {
      const thread = `thread ${threadIdOf(Math.abs(writer))}`;
      this.fate = writer < 0 ? `a task on ${thread} ended without unlocking it` : `${thread} died while holding it`;
      return Outcome.Inherited;
    }
    Atomics.store(words, Word.Version, found + 1);
    // This read keeps the holder's plain writes from being seen before the new version, which optimistic readers need.
    Atomics.load(words, Word.Version);
    return Outcome.Taken;
  }

  endWrite(): void {
    Atomics.add(this.#words, Word.Version, 1);
    Atomics.store(this.#words, Word.Writer, NOBODY);
    this.signal.wake();
  }

  /** Lets go of the write lock in such a way that the next taker is told. */
  abandonWrite(): void {
    Atomics.store(this.#words, Word.Writer, -THIS_THREAD);
    this.signal.wake();
  }

  /** For a thread that is not reading yet. */
  tryRead(): Outcome {
    const words = this.#words;
    const writer = Atomics.load(words, Word.Writer);
    if (isLive(writer)) return Outcome.Busy;
    if (writer !== NOBODY) return this.#inherit();
    if (!this.enterTable()) return Outcome.Busy;
    if (Atomics.load(words, Word.Writer) === NOBODY) return Outcome.Taken;
    this.endRead();
    return Outcome.Busy;
  }

  /** Only `tryRead` and the writer itself may call this. Returns false if the table is full. */
  enterTable(): boolean {
    const words = this.#words;
    for (let index = 0; index < MOST_READERS; index++) {
      const place = Word.Readers + index;
      const reader = Atomics.load(words, place);
      if (reader !== NOBODY && !isDead(reader)) continue;
      // The mark is raised first, so a writer's search never stops short of a reader.
      Atomics.compareExchange(words, Word.ReadersUsed, index, index + 1);
      if (Atomics.compareExchange(words, place, reader, THIS_THREAD) !== reader) continue;
      this.#place = place;
      return true;
    }
    return false;
  }

  endRead(): void {
    Atomics.store(this.#words, this.#place, NOBODY);
    this.#place = 0;
    this.signal.wake();
  }

  #inherit(): Outcome {
    const outcome = this.tryWrite();
    if (outcome !== Outcome.Taken) return outcome;
    // The dead writer had not begun, or had finished.
    this.endWrite();
    return this.tryRead();
  }
}

function isLive(owner: number): boolean {
  return owner > NOBODY && !isDead(owner);
}
