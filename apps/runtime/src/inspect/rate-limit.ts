/** Allows `burst` uses at once, and one more every `everyMs`. */
export class RateLimit {
  readonly #burst: number;
  readonly #everyMs: number;
  /** When all past uses will have been earned back. */
  #fullAt = 0;

  constructor(burst: number, everyMs: number) {
    this.#burst = burst;
    this.#everyMs = everyMs;
  }

  take(at: number): boolean {
    const fullAt = Math.max(this.#fullAt, at) + this.#everyMs;
    if (fullAt - at > this.#burst * this.#everyMs) return false;
    this.#fullAt = fullAt;
    return true;
  }
}
