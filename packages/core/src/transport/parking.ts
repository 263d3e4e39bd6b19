// Where idle workers wait.
//
// No wake-up is lost, because each side writes before it reads. A producer publishes work and then looks for a spinner
// or an idle bit; a worker gives up spinning or sets its idle bit and then looks for work. One of them sees the other.
// Every word names a thread and none is a count, so the supervisor can clear up after a thread that died anywhere.
import { waitAsync } from '../support/async-wait.js';

/** Thread indexes run below this. It is twice the largest pool, because a dying thread keeps its index. */
export const MOST_THREAD_INDEXES = 1024;

enum Word {
  /** One more than the index of the one thread that is spinning, or 0. */
  Spinner = 0,
  /** How many words of idle bits are in use. */
  IdleWords = 16,
  /** One more than the index of the one thread that is dozing, or 0. */
  Dozer = 17,
  /** 1 while the main thread submits tasks faster than it pays to wake a thread for each. Only a hint. */
  Flood = 18,
  IdleBits = 19,
  /** For each thread, 0 while it may sleep. */
  Woken = 64,
}

export class Parking {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(4 * (Word.Woken + MOST_THREAD_INDEXES))) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
  }

  /** Main thread: call before the thread starts. */
  admit(thread: number): void {
    const needed = (thread >> 5) + 1;
    if (needed > this.#words[Word.IdleWords]) Atomics.store(this.#words, Word.IdleWords, needed);
  }

  /** Main thread: clears what an ended thread left, and wakes the rest, as it may have owed one of them a wake-up. */
  evict(thread: number): void {
    this.endSpin(thread);
    Atomics.compareExchange(this.#words, Word.Dozer, thread + 1, 0);
    this.leave(thread);
    for (let other = 0; other < 32 * this.#words[Word.IdleWords]; other++) this.wake(other);
  }

  /** Becomes the spinner, unless there is one. While there is, producers wake nobody. */
  beginSpin(thread: number): boolean {
    return Atomics.compareExchange(this.#words, Word.Spinner, 0, thread + 1) === 0;
  }

  /** The caller must look for work afterwards. */
  endSpin(thread: number): void {
    Atomics.compareExchange(this.#words, Word.Spinner, thread + 1, 0);
  }

  hasSpinner(): boolean {
    return Atomics.load(this.#words, Word.Spinner) !== 0;
  }

  /**
   * Blocks for up to `ms`, during which producers wake nobody: it is a spin that burns no core. Returns false at once if
   * another thread is dozing. The caller must look for work afterwards.
   */
  doze(thread: number, ms: number): boolean {
    if (Atomics.compareExchange(this.#words, Word.Dozer, 0, thread + 1) !== 0) return false;
    Atomics.wait(this.#words, Word.Dozer, thread + 1, ms);
    Atomics.compareExchange(this.#words, Word.Dozer, thread + 1, 0);
    return true;
  }

  get isFlooded(): boolean {
    return Atomics.load(this.#words, Word.Flood) !== 0;
  }

  /** Main thread: asks idle threads to doze and not sleep, or takes that back and ends the doze. */
  setFlooded(isFlooded: boolean): void {
    Atomics.store(this.#words, Word.Flood, Number(isFlooded));
    if (!isFlooded) Atomics.notify(this.#words, Word.Dozer);
  }

  /** Has producers wake sleepers again, for when the thread that a dozer left the work to goes to sleep. */
  discountDozer(): void {
    Atomics.store(this.#words, Word.Dozer, 0);
  }

  /** Declares `thread` idle. It must look for work afterwards, and then either `leave` or `sleep`. */
  enter(thread: number): void {
    Atomics.store(this.#words, Word.Woken + thread, 0);
    Atomics.or(this.#words, Word.IdleBits + (thread >> 5), 1 << thread);
  }

  /** Clears the idle bit, and returns whether this call was the one that did. */
  leave(thread: number): boolean {
    return (Atomics.and(this.#words, Word.IdleBits + (thread >> 5), ~(1 << thread)) & (1 << thread)) !== 0;
  }

  /** Calls `woken` when the thread is woken, or returns false if it already has been. Its event loop keeps turning. */
  sleep(thread: number, woken: () => void): boolean {
    return waitAsync(this.#words, Word.Woken + thread, 0, woken) !== undefined;
  }

  wake(thread: number): void {
    Atomics.store(this.#words, Word.Woken + thread, 1);
    Atomics.notify(this.#words, Word.Woken + thread);
  }

  /**
   * Sees to it that some thread looks for work, and returns whether it had to wake one. It picks the lowest index, so
   * that surplus threads can time out.
   */
  wakeOne(): boolean {
    const words = this.#words;
    for (let word = 0; word < words[Word.IdleWords]; word++) {
      for (let bits = Atomics.load(words, Word.IdleBits + word); bits !== 0; bits &= bits - 1) {
        if (Atomics.load(words, Word.Dozer) !== 0 || Atomics.load(words, Word.Spinner) !== 0) return false;
        const thread = 32 * word + 31 - Math.clz32(bits & -bits);
        if (this.leave(thread)) {
          this.wake(thread);
          return true;
        }
      }
    }
    return false;
  }
}
