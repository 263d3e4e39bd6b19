// Slows the guessing of a token, and bans nobody: behind a proxy, a guesser and the owner share one address.
//
// A few wrong guesses are free. After them, each wrong one stops all checking for a moment, and checks wait in line.
// The right token waits too, or a quick answer would give it away. Clients take turns, so a flood from one of them
// costs another one pause. A client that lies about who it is gains turns, but the pace is the same for all together.

const FREE_GUESSES = 10;
/** A free guess comes back after this long. */
const REFILL_MS = 6_000;
const PAUSE_MS = 100;
const MOST_WAITING = 256;

/** `throttled` is a wrong guess beyond the free ones, or one that found no room in the line whether right or wrong. */
export type Verdict = 'right' | 'wrong' | 'throttled';

interface Check {
  right: boolean;
  settle(verdict: Verdict): void;
}

export class Throttle {
  /** By client, in the order of their turns. */
  readonly #lines = new Map<string, Check[]>();
  #waiting = 0;
  #paused = false;
  /** When every free guess will be back. */
  #refilledAt = 0;

  /** Gives the verdict on a guess when its turn has come. */
  check(client: string, right: boolean): Promise<Verdict> {
    return new Promise((settle) => {
      const line = this.#lines.get(client) ?? [];
      line.push({ right, settle });
      this.#lines.set(client, line);
      if (++this.#waiting > MOST_WAITING) this.#dropFromLongestLine();
      this.#serve();
    });
  }

  #serve(): void {
    for (const [client, line] of this.#lines) {
      if (this.#paused) return;
      const { right, settle } = line.shift() as Check;
      this.#waiting--;
      this.#lines.delete(client);
      if (line.length > 0) this.#lines.set(client, line);
      settle(right ? 'right' : this.#countWrong());
    }
  }

  #countWrong(): Verdict {
    const now = performance.now();
    const refilledAt = Math.max(this.#refilledAt, now) + REFILL_MS;
    if (refilledAt <= now + FREE_GUESSES * REFILL_MS) {
      this.#refilledAt = refilledAt;
      return 'wrong';
    }
    this.#paused = true;
    setTimeout(() => {
      this.#paused = false;
      this.#serve();
    }, PAUSE_MS);
    return 'throttled';
  }

  #dropFromLongestLine(): void {
    const [client, line] = [...this.#lines].reduce((longest, each) =>
      each[1].length > longest[1].length ? each : longest,
    );
    line.shift()?.settle('throttled');
    this.#waiting--;
    if (line.length === 0) this.#lines.delete(client);
  }
}
