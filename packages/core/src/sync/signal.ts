// The one way to wait. A signal is a word whose lowest bit says that somebody may be asleep on it.
//
// No wake-up is lost, because each side writes before it reads. A waker changes the state and then reads the word; a
// waiter sets the bit, looks at the state, and sleeps only while the word is unchanged. A waker may die in between, so
// no sleep outlasts `LOOK_EVERY_MS`. Waiters leave nothing but the bit in shared memory, so they may die anywhere.
import { waitAsync } from '../support/async-wait.js';
import { usableCpus } from '../support/cpus.js';
import { paced } from '../support/pace.js';
import type { Attempt } from '../support/wait-queue.js';
import { refuseWait } from '../tasks/left-behind.js';
import { LOOK_EVERY_MS, lookAround } from './activity.js';
import { AsyncWaiters } from './async-waiters.js';
import { noticeDeaths } from './owners.js';
import type { Wait } from './wait.js';

const SLEEPERS = 1;
/** Some tens of microseconds in all at most: less than going to sleep and being woken would cost. */
const SPINS = 6;
const LONGEST_REST = 63;
const idleWord = new Int32Array(1);

/** How long a spinning waiter pauses between looks, in reads of about ten nanoseconds. */
export enum Pause {
  Short = 256,
  /** For a queue, where the other side gets a whole batch done meanwhile. */
  Long = 1024,
}

export class Signal {
  readonly #words: Int32Array;
  readonly #at: number;
  readonly #pause: Pause;
  #waiters: AsyncWaiters | undefined;
  /** After a spin in vain, this many waits go without one. It doubles with each further spin in vain. */
  #restLength = 0;
  #resting = 0;

  constructor(words: Int32Array, at: number, pause = Pause.Short) {
    this.#words = words;
    this.#at = at;
    this.#pause = pause;
  }

  /** Has every waiter look again. Call it after the change, which must end with an atomic write. */
  wake(): void {
    const word = Atomics.load(this.#words, this.#at);
    // Adding one clears the bit and makes the word new. Whoever wins the swap does the waking.
    if (word & SLEEPERS && Atomics.compareExchange(this.#words, this.#at, word, word + 1) === word) this.notify();
  }

  /** Blocks until `attempt` gives something, or gives `undefined` at the timeout. */
  block<T>(wait: Wait, attempt: Attempt<T>): T | undefined {
    wait.throwIfLeftBehind();
    let result = attempt();
    if (wait.timeoutMs === 0) return result;
    if (result === undefined) result = this.#spin(attempt);
    if (result !== undefined) return result;
    wait.begin(true);
    try {
      for (;;) {
        const word = this.arm();
        const leftMs = wait.remainingMs();
        result = attempt();
        if (result !== undefined) return result;
        if (leftMs <= 0) return undefined;
        Atomics.wait(this.#words, this.#at, word, Math.min(leftMs, LOOK_EVERY_MS));
        noticeDeaths();
        wait.throwIfStopped();
        lookAround();
      }
    } finally {
      wait.end();
    }
  }

  /**
   * As {@link block}, but the event loop keeps turning. Gives the result itself if there is no need to wait, so
   * `attempt` must never give a promise.
   */
  wait<T>(wait: Wait, attempt: Attempt<T>): T | undefined | Promise<T | undefined> {
    if (wait.endedTask) return refuseWait(wait.endedTask, wait.label);
    if (wait.timeoutMs === 0) return attempt();
    if (!this.hasWaiters(wait)) {
      let result = attempt();
      if (result === undefined) result = this.#spin(attempt);
      if (result !== undefined) return result;
    }
    this.#waiters ??= new AsyncWaiters(this);
    return this.#waiters.add(wait, attempt);
  }

  /** Whether others on this thread already wait for the same thing. */
  hasWaiters(wait: Wait): boolean {
    return this.#waiters?.has(wait.wanted) === true;
  }

  /** As {@link wait}, and then `finish`, as one promise. */
  waitThen<T, R>(wait: Wait, attempt: Attempt<T>, finish: (result: T | undefined, wait: Wait) => R): Promise<R> {
    const result = this.wait(wait, attempt);
    return result instanceof Promise ? result.then((late) => finish(late, wait)) : paced(finish(result, wait));
  }

  /** Asks to be woken. The caller must look at the state afterwards, and may then sleep on the word that this gives. */
  arm(): number {
    return Atomics.or(this.#words, this.#at, SLEEPERS) | SLEEPERS;
  }

  /** Resolves at the next wake-up, or gives `undefined` if there has been one since `arm` gave `word`. */
  listen(word: number): Promise<unknown> | undefined {
    return waitAsync(this.#words, this.#at, word);
  }

  notify(): void {
    Atomics.notify(this.#words, this.#at);
  }

  /** Spinning pays only while the other side is running on another core, so it stops when it does not pay. */
  #spin<T>(attempt: Attempt<T>): T | undefined {
    if (this.#resting > 0 || usableCpus() === 1) {
      this.#resting = Math.max(0, this.#resting - 1);
      return undefined;
    }
    for (let spin = 0; spin < SPINS; spin++) {
      // The pause keeps off the state, so the other side gets several steps done in cache lines that stay its own.
      for (let read = 0; read < this.#pause; read++) Atomics.load(idleWord, 0);
      const result = attempt();
      if (result === undefined) continue;
      this.#restLength = 0;
      return result;
    }
    this.#resting = this.#restLength;
    this.#restLength = Math.min(2 * this.#restLength + 1, LONGEST_REST);
    return undefined;
  }
}
