// Keeps a waiter from being overtaken for ever: the one that has waited longest posts a claim, and later comers stand
// back. The claim lapses unless it is renewed, so a waiter that dies, or whose event loop is busy, holds nobody up for
// long. Claims decide only who goes first, never who may hold, so a race between two of them does no harm.
import { now } from '../support/clock.js';
import { LOOK_EVERY_MS } from './activity.js';
import type { Signal } from './signal.js';
import type { Wait } from './wait.js';

enum Field {
  /** When the claimant began to wait, or 0. */
  Since,
  LapsesAt,
  Count,
}

const CLAIM_MS = 5 * LOOK_EVERY_MS;
/** Overtaking is what keeps a busy lock fast, so a waiter puts up with it for this long. */
export const PATIENCE_MS = 1;

export class Turn {
  readonly #fields: Float64Array;
  readonly #signal: Signal;

  /** It takes four words from `at`, which is even. */
  constructor(words: Int32Array, at: number, signal: Signal) {
    this.#fields = new Float64Array(words.buffer, 4 * at, Field.Count);
    this.#signal = signal;
  }

  /** Whether somebody who came before `wait` has claimed the next turn. */
  isAnothers(wait: Wait | undefined): boolean {
    const since = this.#fields[Field.Since];
    if (since === 0 || (wait !== undefined && wait.since !== 0 && wait.since <= since)) return false;
    if (now() < this.#fields[Field.LapsesAt]) return true;
    this.#fields[Field.Since] = 0;
    return false;
  }

  /** Call after each failed attempt, unless the turn is another's. */
  claim(wait: Wait, patienceMs: number): void {
    if (wait.since === 0) return;
    const time = now();
    if (time - wait.since < patienceMs) return;
    this.#fields[Field.LapsesAt] = time + CLAIM_MS;
    this.#fields[Field.Since] = wait.since;
    wait.onEnd ??= () => {
      if (this.#fields[Field.Since] !== wait.since) return;
      this.#fields[Field.Since] = 0;
      // The write above is not atomic, so `wake` alone might read the signal too early.
      this.#signal.arm();
      this.#signal.wake();
    };
  }
}
