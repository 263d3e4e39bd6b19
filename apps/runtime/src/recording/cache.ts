export interface Weighed<Value> {
  readonly value: Value;
  readonly bytes: number;
}

/** The results that were used last, up to a total size, but at least a few. Callers who ask for one that is being made share it. */
export class Cache {
  readonly #mostBytes: number;
  readonly #leastEntries: number;
  /** The one that was used last comes last. */
  readonly #entries = new Map<string, { made: Promise<Weighed<unknown>>; bytes: number }>();

  constructor(mostBytes: number, leastEntries = 1) {
    this.#leastEntries = leastEntries;
    this.#mostBytes = mostBytes;
  }

  async get<Value>(key: string, make: () => Promise<Weighed<Value>>): Promise<Weighed<Value>> {
    const known = this.#entries.get(key);
    const entry = known ?? { made: make(), bytes: 0 };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    try {
      // An entry takes some room even if it is empty.
      entry.bytes = (await entry.made).bytes + 1_000;
    } catch (error) {
      this.#entries.delete(key);
      throw error;
    }
    if (!known) this.#trim();
    return entry.made as Promise<Weighed<Value>>;
  }

  clear(): void {
    this.#entries.clear();
  }

  #trim(): void {
    let bytes = 0;
    for (const [index, [key, entry]] of [...this.#entries].reverse().entries()) {
      bytes += entry.bytes;
      if (bytes > this.#mostBytes && index >= this.#leastEntries && entry.bytes > 0) this.#entries.delete(key);
    }
  }
}
