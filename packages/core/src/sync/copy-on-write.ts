import { checkFunction, checkInteger, show } from '../support/checks.js';
import { equalTo } from './equality.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { Snapshot, Snapshots } from './snapshots.js';

export interface CopyOnWriteOptions extends SharedOptions {
  /** The most that all the items together may take once encoded. 1 MiB by default. */
  readonly maxBytes?: number | undefined;
}

function listOf<T>(items: Iterable<T>): T[] {
  if (typeof items === 'object' && items !== null && Symbol.iterator in items) return [...items];
  throw new TypeError(
    `The items must be an array or another iterable, but they are ${show(items)}. Options come second.`,
  );
}

/** What the list and the set have in common. Every write copies all the items; reads take no lock while nothing changes. */
export abstract class CopyOnWriteCollection<T> extends SharedObject implements Iterable<T> {
  readonly maxBytes: number;
  /** @internal */
  readonly _items: Snapshots<T>;

  /** @internal */
  constructor(kind: string, items: Iterable<T>, options: CopyOnWriteOptions) {
    const initial = listOf(items);
    const { maxBytes = 2 ** 20 } = checkOptions(kind, options, 'maxBytes');
    const memory = new Memory(kind, options, Snapshots.words(checkInteger('maxBytes', maxBytes, 1, 2 ** 29)));
    super(memory);
    this.maxBytes = maxBytes;
    this._items = new Snapshots(memory, maxBytes);
    if (initial.length > 0) this.addAll(initial);
  }

  /** Adds them in one step, or none if they do not fit. Returns whether anything was added. */
  abstract addAll(items: Iterable<T>): boolean;

  size(): number {
    return this._items.current().size;
  }

  isEmpty(): boolean {
    return this.size() === 0;
  }

  /** Objects are compared by content. */
  contains(item: T): boolean {
    return this._items.current().indexOf(equalTo(item)) >= 0;
  }

  /** Removes the first item that equals `item`, and returns whether there was one. */
  remove(item: T): boolean {
    const isWanted = equalTo(item);
    return this._items.change((items) => {
      const index = items.indexOf(isWanted);
      return index < 0 ? undefined : [items.cells(0, index), items.cells(index + 1)];
    });
  }

  /** Removes in one step the items that pass `test`, which runs again if another thread wrote first. */
  removeIf(test: (item: T) => boolean): boolean {
    checkFunction('The test', test);
    return this._items.change((items) => {
      const kept = [...items].flatMap((item, index) => (test(item) ? [] : [items.cells(index, index + 1)]));
      return kept.length < items.size ? kept : undefined;
    });
  }

  clear(): void {
    this._items.change(() => []);
  }

  toArray(): T[] {
    return [...this];
  }

  /** The items as they are at this call. Later writes do not show. */
  [Symbol.iterator](): IterableIterator<T> {
    return this._items.current()[Symbol.iterator]();
  }

  /** @internal */
  _state(): object {
    return { size: this.size(), items: this.toArray() };
  }

  /** @internal */
  _addAbsent(wanted: Iterable<T>): boolean {
    const candidates = listOf(wanted).map((item) => ({ item, cell: this._items.cellOf(item), test: equalTo(item) }));
    return this._items.change((items) => {
      const present = [...items];
      const primitives = new Set(present);
      const added = [];
      for (const { item, cell, test } of candidates) {
        const isObject = typeof item === 'object' && item !== null;
        if (isObject ? present.some(test) : primitives.has(item)) continue;
        if (isObject) present.push(new Snapshot<T>(0, cell).at(0));
        else primitives.add(item);
        added.push(cell);
      }
      return added.length > 0 ? [items.cells(), ...added] : undefined;
    });
  }
}

/** A list for all threads, for data that is read often and written seldom. Iteration sees a snapshot. */
export class CopyOnWriteList<T = unknown> extends CopyOnWriteCollection<T> {
  constructor(items: Iterable<T> = [], options: CopyOnWriteOptions = {}) {
    super('CopyOnWriteList', items, options);
  }

  /** Throws `RangeError` if there is no such index. */
  get(index: number): T {
    const items = this._items.current();
    return items.at(checkIndex(index, items));
  }

  indexOf(item: T): number {
    return this._items.current().indexOf(equalTo(item));
  }

  /** Appends `item`. Throws `CapacityError` if it does not fit. */
  add(item: T): boolean {
    return this.addAll([item]);
  }

  addAll(items: Iterable<T>): boolean {
    const cells = listOf(items).map((item) => this._items.cellOf(item));
    return cells.length > 0 && this._items.change((present) => [present.cells(), ...cells]);
  }

  /** Appends `item` unless an equal one is there, and returns whether it did. */
  addIfAbsent(item: T): boolean {
    return this._addAbsent([item]);
  }

  /** Puts `item` before the one at `index`, which may also be the size. */
  insert(index: number, item: T): void {
    const cell = this._items.cellOf(item);
    this._items.change((items) => [items.cells(0, checkIndex(index, items, 1)), cell, items.cells(index)]);
  }

  /** Returns the item that was there. */
  set(index: number, item: T): T {
    return this.#replace(index, this._items.cellOf(item));
  }

  /** Returns the item that was there. */
  removeAt(index: number): T {
    return this.#replace(index);
  }

  #replace(index: number, ...cells: Int32Array[]): T {
    let before: T | undefined;
    this._items.change((items) => {
      before = items.at(checkIndex(index, items));
      return [items.cells(0, index), ...cells, items.cells(index + 1)];
    });
    return before as T;
  }
}

/** A {@link CopyOnWriteList} with no two equal items, in the order of insertion. */
export class CopyOnWriteSet<T = unknown> extends CopyOnWriteCollection<T> {
  constructor(items: Iterable<T> = [], options: CopyOnWriteOptions = {}) {
    super('CopyOnWriteSet', items, options);
  }

  /** Returns whether `item` was new. Throws `CapacityError` if it does not fit. */
  add(item: T): boolean {
    return this._addAbsent([item]);
  }

  addAll(items: Iterable<T>): boolean {
    return this._addAbsent(items);
  }
}

function checkIndex(index: number, items: Snapshot<unknown>, beyond = 0): number {
  if (Number.isInteger(index) && index >= 0 && index < items.size + beyond) return index;
  throw new RangeError(`There is no index ${show(index)} in a list whose size is ${items.size}.`);
}

defineShared<CopyOnWriteOptions>('CopyOnWriteList', (options) => new CopyOnWriteList([], options));
defineShared<CopyOnWriteOptions>('CopyOnWriteSet', (options) => new CopyOnWriteSet([], options));
