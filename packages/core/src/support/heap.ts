/** An item that knows its place in a {@link Heap}, so that it can be removed without a search. -1 when in none. */
export interface HeapItem {
  heapIndex: number;
}

/** A binary heap with removal of any item in logarithmic time. */
export class Heap<T extends HeapItem> {
  readonly #items: T[] = [];
  readonly #precedes: (a: T, b: T) => boolean;

  constructor(precedes: (a: T, b: T) => boolean) {
    this.#precedes = precedes;
  }

  get size(): number {
    return this.#items.length;
  }

  /** The items, in no particular order. Copy it before changing the heap. */
  get items(): readonly T[] {
    return this.#items;
  }

  peek(): T | undefined {
    return this.#items.length > 0 ? this.#items[0] : undefined;
  }

  add(item: T): void {
    this.#items.push(item);
    this.#place(item, this.#items.length - 1);
  }

  remove(item: T): void {
    const last = this.#items.pop() as T;
    if (last !== item) this.#place(last, item.heapIndex);
    item.heapIndex = -1;
  }

  /** Moves `item` up or down from the hole at `start` to where it belongs. */
  #place(item: T, start: number): void {
    const items = this.#items;
    let hole = start;
    const moveIntoHole = (index: number): void => {
      items[hole] = items[index];
      items[hole].heapIndex = hole;
      hole = index;
    };
    while (hole > 0 && this.#precedes(item, items[(hole - 1) >> 1])) moveIntoHole((hole - 1) >> 1);
    for (let child = 2 * hole + 1; child < items.length; child = 2 * hole + 1) {
      if (child + 1 < items.length && this.#precedes(items[child + 1], items[child])) child++;
      if (!this.#precedes(items[child], item)) break;
      moveIntoHole(child);
    }
    items[hole] = item;
    item.heapIndex = hole;
  }
}
