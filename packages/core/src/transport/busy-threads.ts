// Which threads of a pool are at work, and the most that have been so at once.
//
// Each thread has a bit and none shares a count, so the supervisor can clear up after a thread that died anywhere. The
// write that sets a bit also reads its neighbours, so of two threads that begin together the later one counts both.
import { MOST_THREAD_INDEXES } from './parking.js';

enum Word {
  Peak = 0,
  /** How many words of bits are in use. */
  BitWords,
  Bits,
}

function bitsIn(word: number): number {
  let count = 0;
  for (let bits = word; bits !== 0; bits &= bits - 1) count++;
  return count;
}

export class BusyThreads {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(4 * Word.Bits + MOST_THREAD_INDEXES / 8)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
  }

  /** Main thread: call before the thread starts. */
  admit(thread: number): void {
    this.#words[Word.BitWords] = Math.max(this.#words[Word.BitWords], (thread >> 5) + 1);
  }

  enter(thread: number): void {
    const own = thread >> 5;
    this.#raise(bitsIn(Atomics.or(this.#words, Word.Bits + own, 1 << thread) | (1 << thread)) + this.#countBut(own));
  }

  leave(thread: number): void {
    Atomics.and(this.#words, Word.Bits + (thread >> 5), ~(1 << thread));
  }

  /** Main thread: the most threads at work since the last call. Those at work now count for the next call too. */
  takePeak(): number {
    const peak = Atomics.exchange(this.#words, Word.Peak, 0);
    const busy = this.#countBut(-1);
    this.#raise(busy);
    return Math.max(peak, busy);
  }

  #countBut(skippedWord: number): number {
    let count = 0;
    for (let word = 0; word < this.#words[Word.BitWords]; word++) {
      if (word !== skippedWord) count += bitsIn(Atomics.load(this.#words, Word.Bits + word));
    }
    return count;
  }

  #raise(busy: number): void {
    for (let peak = this.#words[Word.Peak]; peak < busy; ) {
      peak = Atomics.compareExchange(this.#words, Word.Peak, peak, busy);
    }
  }
}
