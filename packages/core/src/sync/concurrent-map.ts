import { checkFunction, checkInteger } from '../support/checks.js';
import { promised } from '../support/pace.js';
import type { WaitOptions } from '../support/wait-limits.js';
import { Computation } from './computation.js';
import { equalTo } from './equality.js';
import { Key, type MapKey } from './map-key.js';
import { MapStore, type When } from './map-store.js';
import { MapTable } from './map-table.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { checkValueBytes, DEFAULT_CAPACITY, detach, encodeValue, MOST_CAPACITY } from './values.js';

export interface ConcurrentMapOptions extends SharedOptions {
  /** How many keys it holds, those being computed included. 1024 by default. */
  readonly capacity?: number | undefined;
  /** The most characters in a key. 256 by default. */
  readonly maxKeyLength?: number | undefined;
  /** The most that one value may take once encoded. 4096 by default. */
  readonly maxValueBytes?: number | undefined;
}

type Timeout = number | WaitOptions;
type Later<T> = T | PromiseLike<T>;

/**
 * A hash map for all threads. Values are copied in and out. Only `compute`, its variants and `merge` ever wait, and only
 * for another of them on the same key. Their function may give `undefined` to leave the key without a value.
 */
export class ConcurrentMap<K extends MapKey = string, V = unknown> extends SharedObject implements Iterable<[K, V]> {
  readonly capacity: number;
  readonly maxKeyLength: number;
  readonly maxValueBytes: number;
  readonly #store: MapStore<V>;

  constructor(options: ConcurrentMapOptions = {}) {
    checkOptions('ConcurrentMap', options, 'capacity', 'maxKeyLength', 'maxValueBytes');
    const { capacity = DEFAULT_CAPACITY, maxKeyLength = 256 } = options;
    const limits = {
      capacity: checkInteger('capacity', capacity, 1, MOST_CAPACITY),
      maxKeyLength: checkInteger('maxKeyLength', maxKeyLength, 1, 2 ** 20),
      maxValueBytes: checkValueBytes(options.maxValueBytes),
    };
    const memory = new Memory('ConcurrentMap', options, MapTable.words(limits));
    super(memory);
    this.capacity = capacity;
    this.maxKeyLength = maxKeyLength;
    this.maxValueBytes = limits.maxValueBytes;
    this.#store = new MapStore(memory, limits);
  }

  size(): number {
    return this.#store.size();
  }

  isEmpty(): boolean {
    return this.size() === 0;
  }

  get(key: K): V | undefined {
    return this.#store.get(new Key(key));
  }

  getOrDefault(key: K, fallback: V): V {
    const value = this.get(key);
    return value === undefined ? fallback : value;
  }

  containsKey(key: K): boolean {
    return this.#store.has(new Key(key));
  }

  /** Returns the value that was there. Throws `CapacityError` if the key or the value does not fit. */
  put(key: K, value: V): V | undefined {
    return this.#store.put(new Key(key), value, 'always');
  }

  /** Returns the value that was there, and so `undefined` if it put this one. */
  putIfAbsent(key: K, value: V): V | undefined {
    return this.#store.put(new Key(key), value, 'absent');
  }

  /** Changes the value only if there is one, and returns it. */
  replace(key: K, value: V): V | undefined;
  /** Changes the value only if it equals `expected` in content, and returns whether it did. */
  replace(key: K, expected: V, value: V): boolean;
  replace(key: K, first: V, ...rest: V[]): V | undefined | boolean {
    if (rest.length === 0) return this.#store.put(new Key(key), first, 'present');
    const next = detach(encodeValue(rest[0], this.#store.title, this.maxValueBytes));
    return this.#store.swap(new Key(key), equalTo(first), next);
  }

  /** Returns the value that was there. */
  remove(key: K): V | undefined;
  /** Removes the key only if its value equals `expected` in content, and returns whether it did. */
  remove(key: K, expected: V): boolean;
  remove(key: K, ...rest: V[]): V | undefined | boolean {
    const wanted = new Key(key);
    return rest.length === 0 ? this.#store.remove(wanted) : this.#store.swap(wanted, equalTo(rest[0]), undefined);
  }

  /** Removes the keys one by one, so a key that another thread puts meanwhile may stay. */
  clear(): void {
    this.#store.clear();
  }

  /** Sets the key to what `fn` makes of its value, atomically, and gives the new value. If `fn` throws, nothing changes. */
  compute<R extends V | undefined>(
    key: K,
    fn: (key: K, value: V | undefined) => Later<R>,
    timeout?: Timeout,
  ): Promise<R> {
    return promised(() => this.#compute(key, fn, 'always', timeout).run()) as Promise<R>;
  }

  /** As {@link compute}, but blocks the thread. */
  computeSync<R extends V | undefined>(key: K, fn: (key: K, value: V | undefined) => R, timeout?: Timeout): R {
    return this.#compute(key, fn, 'always', timeout).runSync() as R;
  }

  /** Gives the key's value, from `fn` if it has none. Of all the callers that want it at once, only one runs `fn`. */
  computeIfAbsent(key: K, fn: (key: K) => Later<V>, timeout?: Timeout): Promise<V>;
  computeIfAbsent(key: K, fn: (key: K) => Later<V | undefined>, timeout?: Timeout): Promise<V | undefined>;
  computeIfAbsent(key: K, fn: (key: K) => Later<V | undefined>, timeout?: Timeout): Promise<V | undefined> {
    return promised(() => this.#compute(key, fn, 'absent', timeout).run());
  }

  /** As {@link computeIfAbsent}, but blocks the thread. */
  computeIfAbsentSync(key: K, fn: (key: K) => V, timeout?: Timeout): V;
  computeIfAbsentSync(key: K, fn: (key: K) => V | undefined, timeout?: Timeout): V | undefined;
  computeIfAbsentSync(key: K, fn: (key: K) => V | undefined, timeout?: Timeout): V | undefined {
    return this.#compute(key, fn, 'absent', timeout).runSync();
  }

  /** As {@link compute}, for a key that has a value. Otherwise gives `undefined`. */
  computeIfPresent(key: K, fn: (key: K, value: V) => Later<V | undefined>, timeout?: Timeout): Promise<V | undefined> {
    return promised(() => this.#compute(key, fn, 'present', timeout).run());
  }

  /** As {@link computeIfPresent}, but blocks the thread. */
  computeIfPresentSync(key: K, fn: (key: K, value: V) => V | undefined, timeout?: Timeout): V | undefined {
    return this.#compute(key, fn, 'present', timeout).runSync();
  }

  /** Sets the key to `value`, or if it has one, to what `fn` makes of the two. Gives the new value. */
  merge<R extends V | undefined>(
    key: K,
    value: V,
    fn: (old: V, value: V) => Later<R>,
    timeout?: Timeout,
  ): Promise<V | R> {
    return promised(() => this.compute(key, merging(value, fn) as () => R, timeout));
  }

  /** As {@link merge}, but blocks the thread. */
  mergeSync<R extends V | undefined>(key: K, value: V, fn: (old: V, value: V) => R, timeout?: Timeout): V | R {
    return this.computeSync(key, merging(value, fn), timeout);
  }

  /** In no particular order. Each key comes at most once; changes made meanwhile may or may not show. */
  entries(): IterableIterator<[K, V]> {
    return this.#store.entries() as IterableIterator<[K, V]>;
  }

  *keys(): IterableIterator<K> {
    for (const [key] of this) yield key;
  }

  *values(): IterableIterator<V> {
    for (const [, value] of this) yield value;
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  /** @internal */
  _state(): object {
    return { size: this.size(), capacity: this.capacity };
  }

  #compute(
    key: K,
    fn: (key: K, value: V) => Later<V | undefined>,
    when: When,
    timeout: Timeout | undefined,
  ): Computation<V> {
    checkFunction('The function', fn);
    return new Computation(this.#store, key, when, (value) => fn(key, value as V), timeout);
  }
}

function merging<V, R>(value: V, fn: (old: V, value: V) => R): (key: unknown, old: V | undefined) => V | R {
  checkFunction('The function', fn);
  if (value === undefined) throw new TypeError('The value to merge must not be undefined. Use null instead.');
  return (_, old) => (old === undefined ? value : fn(old, value));
}

defineShared<ConcurrentMapOptions>('ConcurrentMap', (options) => new ConcurrentMap(options));
