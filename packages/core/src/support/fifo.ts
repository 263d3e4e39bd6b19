/** A ring that a burst grew past this is given back once it is empty. */
const LARGEST_KEPT_EMPTY = 4096;

/** A first-in, first-out queue whose `shift` takes constant time at any length, which an array's does not. */
export class Fifo<T> {
  /** A ring whose length is a power of two. */
  #ring: (T | undefined)[] = [undefined, undefined, undefined, undefined];
  #head = 0;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  push(item: T): void {
    if (this.#size === this.#ring.length) this.#resize(this.#size * 2);
    this.#ring[(this.#head + this.#size++) & (this.#ring.length - 1)] = item;
  }

  peek(): T | undefined {
    return this.#ring[this.#head];
  }

  shift(): T | undefined {
    if (this.#size === 0) return undefined;
    const item = this.#ring[this.#head];
    this.#ring[this.#head] = undefined;
    this.#head = (this.#head + 1) & (this.#ring.length - 1);
    if (--this.#size === 0 && this.#ring.length > LARGEST_KEPT_EMPTY) this.#resize(4);
    return item;
  }

  /** Oldest first. */
  toArray(): T[] {
    return Array.from({ length: this.#size }, (_, at) => this.#ring[(this.#head + at) & (this.#ring.length - 1)] as T);
  }

  #resize(capacity: number): void {
    const ring: (T | undefined)[] = this.toArray();
    while (ring.length < capacity) ring.push(undefined);
    this.#ring = ring;
    this.#head = 0;
  }
}
