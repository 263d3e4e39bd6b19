// Which threads of a pool are at work, and the most that have been so at once.
//
// Each thread has a byte and none shares a count, so the supervisor can clear up after a thread that died anywhere. A
// thread sets its own and then reads the others, so of two threads that begin together the later one counts both.
import { MOST_THREAD_INDEXES } from './parking.js';

enum Word {
  Peak = 0,
  /** 1 once somebody has asked for the peak. Until then none is kept. */
  IsWatched,
  /** How many words of flags are in use. */
  FlagWords,
  Flags,
}

/** A word times this has the sum of its four bytes in its top one. */
const EACH_BYTE = 0x01010101;

export class BusyThreads {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #flags: Uint8Array;
  readonly #seen = new Int32Array(MOST_THREAD_INDEXES / 4);

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(4 * Word.Flags + MOST_THREAD_INDEXES)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.#flags = new Uint8Array(buffer, 4 * Word.Flags);
  }

  /** Main thread: call before the thread starts. */
  admit(thread: number): void {
    this.#words[Word.FlagWords] = Math.max(this.#words[Word.FlagWords], (thread >> 2) + 1);
  }

  enter(thread: number): void {
    if (this.#words[Word.IsWatched] === 0) {
      this.#flags[thread] = 1;
    } else {
      Atomics.store(this.#flags, thread, 1);
      this.#raisePeak();
    }
  }

  /** The atomic write that hands over the task's result follows this one, and orders it. */
  leave(thread: number): void {
    this.#flags[thread] = 0;
  }

  /** Main thread: the most threads at work since the last call. Those at work now count for the next call too. */
  takePeak(): number {
    Atomics.store(this.#words, Word.IsWatched, 1);
    return Math.max(Atomics.exchange(this.#words, Word.Peak, 0), this.#raisePeak());
  }

  /** Returns how many are at work. */
  #raisePeak(): number {
    const words = this.#words;
    let busy = this.#count(false);
    // The words are read one by one, so a thread that has left may have been counted beside one that came after it.
    if (busy > words[Word.Peak]) busy = this.#count(true);
    for (let peak = words[Word.Peak]; peak < busy; ) peak = Atomics.compareExchange(words, Word.Peak, peak, busy);
    return busy;
  }

  /** Counts the threads at work, or only those of the last count that still are. */
  #count(isAgain: boolean): number {
    const words = this.#words;
    let busy = 0;
    for (let word = 0; word < words[Word.FlagWords]; word++) {
      this.#seen[word] = Atomics.load(words, Word.Flags + word) & (isAgain ? this.#seen[word] : -1);
      busy += Math.imul(this.#seen[word], EACH_BYTE) >>> 24;
    }
    return busy;
  }
}
