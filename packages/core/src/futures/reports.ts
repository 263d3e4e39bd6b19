/** A reader that falls this far behind loses its oldest reports. */
const MOST_UNREAD = 1024;

interface Reader {
  readonly unread: unknown[];
  wake?: () => void;
}

/** The reports of one task: the latest, and a bounded buffer for each reader. */
export class Reports {
  latest: unknown;
  #any = false;
  #ended = false;
  #forward: ((value: unknown) => void) | undefined;
  readonly #readers = new Set<Reader>();

  add(value: unknown): void {
    this.latest = value;
    this.#any = true;
    this.#forward?.(value);
    for (const reader of this.#readers) {
      if (reader.unread.push(value) > MOST_UNREAD) reader.unread.shift();
      reader.wake?.();
    }
  }

  /** Calls `forward` with the latest report, if there is one, and with each new one as it is added. */
  forwardTo(forward: (value: unknown) => void): void {
    this.#forward = forward;
    if (this.#any) forward(this.latest);
  }

  end(): void {
    this.#ended = true;
    this.#forward = undefined;
    for (const reader of this.#readers) reader.wake?.();
  }

  /** The latest report, if there is one, and then each new one until the end. */
  read(): AsyncGenerator<unknown, void> {
    const reader: Reader = { unread: this.#any ? [this.latest] : [] };
    this.#readers.add(reader);
    return this.#follow(reader);
  }

  async *#follow(reader: Reader): AsyncGenerator<unknown, void> {
    try {
      while (reader.unread.length > 0 || !this.#ended) {
        if (reader.unread.length > 0) yield reader.unread.shift();
        else await new Promise<void>((resolve) => Object.assign(reader, { wake: resolve }));
      }
    } finally {
      this.#readers.delete(reader);
    }
  }
}
