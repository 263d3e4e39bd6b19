import { checkInteger } from '../support/checks.js';
import { promised } from '../support/pace.js';
import type { WaitOptions } from '../support/wait-limits.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { Signal } from './signal.js';
import { Wait } from './wait.js';

enum Word {
  Count,
  Signal,
  End,
}

/** A gate that opens, for good, once it has been counted down `count` times. */
export class CountDownLatch extends SharedObject {
  readonly #words: Int32Array;
  readonly #title: string;
  readonly #signal: Signal;

  constructor(count: number, options: SharedOptions = {}) {
    checkInteger('The count', count, 0, 2 ** 31 - 1);
    const memory = new Memory('CountDownLatch', checkOptions('CountDownLatch', options), Word.End);
    super(memory);
    this.#words = memory.words;
    this.#title = memory.title;
    this.#signal = new Signal(memory.words, Word.Signal);
    if (memory.isNew) memory.words[Word.Count] = count;
  }

  getCount(): number {
    return Atomics.load(this.#words, Word.Count);
  }

  /** Does nothing once the count is zero. */
  countDown(): void {
    for (let count = this.getCount(); count > 0; count = this.getCount()) {
      if (Atomics.compareExchange(this.#words, Word.Count, count, count - 1) !== count) continue;
      if (count === 1) this.#signal.wake();
      return;
    }
  }

  /** Resolves to true when the count is zero, or to false at the timeout. */
  wait(timeout?: number | WaitOptions): Promise<boolean> {
    return promised(() => this.#signal.waitThen(Wait.of(this.#title, timeout), this.#isOpen, Boolean));
  }

  /** As {@link wait}, but blocks the thread. */
  waitSync(timeout?: number | WaitOptions): boolean {
    return Boolean(this.#signal.block(Wait.of(this.#title, timeout), this.#isOpen));
  }

  /** @internal */
  _state(): object {
    return { count: this.getCount() };
  }

  readonly #isOpen = (): true | undefined => this.getCount() === 0 || undefined;
}

defineShared('CountDownLatch', (options) => new CountDownLatch(0, options));
