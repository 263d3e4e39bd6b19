/** Up to this many objects, a scan finds a repeat faster than a hash table. */
const MOST_SCANNED = 24;

/** Numbers the objects of one message in the order that they are met, and finds those that are met again. */
export class SeenObjects {
  #count = 0;
  readonly #scanned: unknown[] = new Array(MOST_SCANNED).fill(undefined);
  /** Most values repeat no object, and a set tells that in one look-up. Its order gives the numbers if one does. */
  #members: Set<unknown> | undefined;
  #numbers: Map<unknown, number> | undefined;

  /** The number of `object` if it was met before. Otherwise it gets the next number, and the answer is -1. */
  meet(object: unknown): number {
    const count = this.#count;
    if (count < MOST_SCANNED) {
      for (let place = 0; place < count; place++) if (this.#scanned[place] === object) return place;
      this.#scanned[count] = object;
    } else if (this.#numbers === undefined) {
      this.#members ??= new Set(this.#scanned);
      if (this.#members.add(object).size === count) return this.#numberAll().get(object) as number;
    } else {
      const number = this.#numbers.get(object);
      if (number !== undefined) return number;
      this.#numbers.set(object, count);
    }
    this.#count = count + 1;
    return -1;
  }

  clear(): void {
    for (let place = Math.min(this.#count, MOST_SCANNED) - 1; place >= 0; place--) this.#scanned[place] = undefined;
    this.#count = 0;
    this.#members = undefined;
    this.#numbers = undefined;
  }

  #numberAll(): Map<unknown, number> {
    const numbers = new Map<unknown, number>();
    for (const member of this.#members ?? []) numbers.set(member, numbers.size);
    this.#members = undefined;
    this.#numbers = numbers;
    return numbers;
  }
}
