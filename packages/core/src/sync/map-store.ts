// The atomic steps of a map, on encoded keys and values.
//
// A computation claims its key, runs outside the guard, and then commits. Other computations of the key wait for it.
// Plain writes never wait: they go ahead and mark the entry, and the computation starts again from their value.
import { show } from '../support/checks.js';
import { Region, wordsFor } from '../transport/codec/format.js';
import { CapacityError } from './errors.js';
import type { Key, MapKey } from './map-key.js';
import { type MapLimits, MapTable } from './map-table.js';
import { isDead, NOBODY, THIS_THREAD } from './owners.js';
import type { Memory } from './shared-object.js';
import type { Signal } from './signal.js';
import { encodeValue, valueOfCopy } from './values.js';

/** For which keys a write or a computation goes ahead. */
export type When = 'always' | 'absent' | 'present';

/** What a computation found. */
export interface Found<V> {
  readonly value: V | undefined;
  readonly isClaimed: boolean;
  /** After a commit that failed: the thread whose write came between. */
  readonly intruder?: number;
}

export function applies(when: When, isPresent: boolean): boolean {
  return when === 'always' || isPresent === (when === 'present');
}

export class MapStore<V> {
  readonly title: string;
  /** Woken when a claim ends. */
  readonly signal: Signal;
  readonly #memory: Memory;
  readonly #table: MapTable;
  readonly #limits: MapLimits;

  constructor(memory: Memory, limits: MapLimits) {
    this.#table = new MapTable(memory, limits);
    this.title = memory.title;
    this.signal = this.#table.signal;
    this.#memory = memory;
    this.#limits = limits;
  }

  size(): number {
    const table = this.#table;
    return table.guard.atomically(() => table.size);
  }

  has(key: Key): boolean {
    const table = this.#table;
    return table.guard.atomically(() => table.hasValue(table.find(key)));
  }

  get(key: Key): V | undefined {
    const table = this.#table;
    return valueOfCopy(table.guard.atomically(() => table.read(table.find(key))));
  }

  /** Gives the value that was there. */
  put(key: Key, value: V, when: When): V | undefined {
    const table = this.#table;
    const encoder = encodeValue(value, this.title, this.#limits.maxValueBytes);
    try {
      const before = table.guard.atomically(() => {
        const entry = table.find(key);
        const copy = table.read(entry);
        if (applies(when, copy !== undefined)) {
          this.#write(entry || this.#insert(key), encoder.region.words, wordsFor(encoder.length));
        }
        return copy;
      });
      return valueOfCopy(before);
    } finally {
      encoder.release();
    }
  }

  /** Gives the value that was there. */
  remove(key: Key): V | undefined {
    const table = this.#table;
    const before = table.guard.atomically(() => {
      const entry = table.find(key);
      const copy = table.read(entry);
      if (copy) this.#write(entry, undefined, 0);
      return copy;
    });
    return valueOfCopy(before);
  }

  /** Writes `next`, or removes the key, if its value passes `test`. The test runs outside the guard, on a copy. */
  swap(key: Key, test: (value: V) => boolean, next: Int32Array | undefined): boolean {
    const table = this.#table;
    for (;;) {
      const seen = table.guard.atomically(() => this.#copyOf(table.find(key)));
      if (!seen || !test(valueOfCopy(seen) as V)) return false;
      const isDone = table.guard.atomically(() => {
        const entry = table.find(key);
        const present = table.hasValue(entry) ? table.wordsOf(entry) : undefined;
        if (present?.length !== seen.words.length || !present.every((word, at) => word === seen.words[at]))
          return false;
        this.#write(entry, next, next?.length ?? 0);
        return true;
      });
      if (isDone) return true;
    }
  }

  /** One bucket at a time, so the guard is never held for long, and no key comes twice. */
  *entries(): Generator<[MapKey, V], void> {
    const table = this.#table;
    for (let bucket = 0; bucket < table.buckets; bucket++) {
      const copies = table.guard.atomically(() =>
        table.entriesIn(bucket).map((entry) => [table.keyOf(entry), this.#copyOf(entry)] as const),
      );
      for (const [key, copy] of copies) yield [key, valueOfCopy(copy) as V];
    }
  }

  clear(): void {
    const table = this.#table;
    for (let bucket = 0; bucket < table.buckets; bucket++) {
      table.guard.atomically(() => {
        for (const entry of table.entriesIn(bucket)) {
          this.#write(entry, undefined, 0);
          table.guard.commit();
        }
      });
    }
  }

  /** Claims the key if the computation applies. Gives `undefined` while a live thread has the claim. */
  tryClaim(key: Key, when: When): Found<V> | undefined {
    const table = this.#table;
    let isClaimed = false;
    const copy = table.guard.atomically(() => {
      const entry = table.find(key);
      isClaimed = applies(when, table.hasValue(entry));
      if (isClaimed) {
        const claimant = table.claimantOf(entry);
        if (claimant !== NOBODY && !isDead(claimant)) return null;
        table.setClaimant(entry || this.#insert(key), THIS_THREAD);
      }
      return table.read(entry);
    });
    return copy === null ? undefined : { value: valueOfCopy(copy), isClaimed };
  }

  get id(): string {
    return this.#memory.id;
  }

  /** The thread that is computing the key, or nobody. */
  claimantOf(key: Key): number {
    const table = this.#table;
    return table.guard.atomically(() => table.claimantOf(table.find(key)));
  }

  /** Stores `value` and ends the claim. If a plain write came between, it keeps the claim and gives what is there now. */
  commit(key: Key, value: V | undefined): Found<V> | undefined {
    const table = this.#table;
    const encoder = value === undefined ? undefined : encodeValue(value, this.title, this.#limits.maxValueBytes);
    let intruder = NOBODY;
    const copy = table.guard.atomically(() => {
      const entry = table.find(key);
      intruder = table.intruderOf(entry);
      if (intruder !== NOBODY) {
        table.setIntruder(entry, NOBODY);
        return table.read(entry);
      }
      if (encoder) table.setValue(entry, encoder.region.words, wordsFor(encoder.length));
      else table.clearValue(entry);
      table.setClaimant(entry, NOBODY);
      return undefined;
    });
    encoder?.release();
    if (intruder !== NOBODY) return { value: valueOfCopy(copy), isClaimed: true, intruder };
    this.signal.wake();
    return undefined;
  }

  /** Ends the claim and changes nothing. */
  unclaim(key: Key): void {
    const table = this.#table;
    table.guard.atomically(() => table.setClaimant(table.find(key), NOBODY));
    this.signal.wake();
  }

  #copyOf(entry: number): Region | undefined {
    return this.#table.hasValue(entry) ? new Region(this.#table.wordsOf(entry).slice().buffer) : undefined;
  }

  #write(entry: number, source: Int32Array | undefined, count: number): void {
    const table = this.#table;
    if (table.claimantOf(entry) !== NOBODY) table.setIntruder(entry, THIS_THREAD);
    if (source) table.setValue(entry, source, count);
    else table.clearValue(entry);
  }

  #insert(key: Key): number {
    const { capacity, maxKeyLength } = this.#limits;
    if (key.text.length > maxKeyLength) {
      throw new CapacityError(
        `The key ${show(key.text)} has ${key.text.length} characters, but ${this.title} takes up to ${maxKeyLength}. ` +
          'Raise maxKeyLength, or use a hash of the key.',
      );
    }
    const entry = this.#table.insert(key);
    if (entry !== 0) return entry;
    throw new CapacityError(`${this.title} is full (${capacity} keys). Remove a key, or raise capacity.`);
  }
}
