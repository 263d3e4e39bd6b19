/** Readings are this many to a `sustainMs`, and are kept for this many times that. */
const READINGS_A_SUSTAIN = 10;
const SUSTAINS_KEPT = 4;

/** The recent snapshots of one thing, from which a rule works out rates. */
export class Readings<Snapshot extends { readonly at: number }> {
  readonly #sustainMs: number;
  /** Oldest first. The last is always the present. */
  #kept: Snapshot[] = [];

  constructor(sustainMs: number) {
    this.#sustainMs = sustainMs;
  }

  add(snapshot: Snapshot): void {
    const [before, last] = this.#kept.slice(-2);
    if (last && last.at - before.at < (0.9 * this.#sustainMs) / READINGS_A_SUSTAIN) this.#kept.pop();
    this.#kept.push(snapshot);
    this.#kept = this.upTo(SUSTAINS_KEPT * this.#sustainMs);
  }

  /** The readings of the last `windowMs`, from the one at its start. Fewer while there is less history. */
  upTo(windowMs: number): Snapshot[] {
    return this.#kept.slice(Math.max(this.#startOf(windowMs), 0));
  }

  /** As {@link upTo}, but nothing until the history is that long. */
  over(windowMs: number): Snapshot[] | undefined {
    const start = this.#startOf(windowMs);
    return start < 0 ? undefined : this.#kept.slice(start);
  }

  #startOf(windowMs: number): number {
    const from = (this.#kept.at(-1)?.at ?? 0) - windowMs;
    return this.#kept.findLastIndex(({ at }) => at <= from);
  }
}
