// The short lock inside a collection. No user code runs under it, and it names its holder, so that it can be taken from
// a dead one. A change under it is either one store, or goes through `write` and is undone if it is never finished.
import { isDead, NOBODY, THIS_THREAD } from './owners.js';
import { Signal } from './signal.js';
import { Wait } from './wait.js';

enum Word {
  Holder,
  Signal,
  /** The length of the journal, in words. */
  Logged,
  /** Pairs of an index and the value that it had. */
  Journal,
}

/** The words that a guard takes, if one change makes up to `writes` calls to `write`. */
export function guardWords(writes: number): number {
  return Word.Journal + 2 * writes;
}

export class Guard {
  readonly #words: Int32Array;
  readonly #at: number;
  readonly #signal: Signal;

  constructor(words: Int32Array, at: number) {
    this.#words = words;
    this.#at = at;
    this.#signal = new Signal(words, at + Word.Signal);
  }

  enter(): void {
    const words = this.#words;
    if (Atomics.compareExchange(words, this.#at + Word.Holder, NOBODY, THIS_THREAD) !== NOBODY) {
      this.#signal.block(new Wait('', undefined), this.#take);
    }
    if (words[this.#at + Word.Logged] !== 0) this.#undo();
  }

  /** Changes a word in such a way that the next holder changes it back, unless `commit` comes first. */
  write(index: number, value: number): void {
    const words = this.#words;
    const logged = words[this.#at + Word.Logged];
    words[this.#at + Word.Journal + logged] = index;
    words[this.#at + Word.Journal + logged + 1] = words[index];
    Atomics.store(words, this.#at + Word.Logged, logged + 2);
    words[index] = value;
  }

  commit(): void {
    Atomics.store(this.#words, this.#at + Word.Logged, 0);
  }

  leave(): void {
    Atomics.store(this.#words, this.#at + Word.Holder, NOBODY);
    this.#signal.wake();
  }

  /** Runs `change` under the guard. All of its writes count, or none. */
  atomically<T>(change: () => T): T {
    this.enter();
    try {
      const result = change();
      if (this.#words[this.#at + Word.Logged] !== 0) this.commit();
      return result;
    } finally {
      this.leave();
    }
  }

  readonly #take = (): true | undefined => {
    const at = this.#at + Word.Holder;
    const holder = Atomics.load(this.#words, at);
    // This thread can be the holder only if a stack overflow threw it out before it could leave.
    const isFree = holder === NOBODY || holder === THIS_THREAD || isDead(holder);
    return (isFree && Atomics.compareExchange(this.#words, at, holder, THIS_THREAD) === holder) || undefined;
  };

  /** Doing this twice is the same as once, so the thread that does it may die too. */
  #undo(): void {
    const words = this.#words;
    const journal = this.#at + Word.Journal;
    for (let entry = journal + words[this.#at + Word.Logged] - 2; entry >= journal; entry -= 2) {
      words[words[entry]] = words[entry + 1];
    }
    this.commit();
  }
}
