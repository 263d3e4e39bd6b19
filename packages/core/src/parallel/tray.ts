// Numbers cross to a thread, and their results back, on a tray of shared memory that is used again and again. A buffer for
// each chunk would be copied thrice as often, and would make V8 collect the application's whole heap every few chunks.
import { types } from 'node:util';
import { compactSliceOf, copyInto, type Items, sliceOf, typedKind } from './items.js';
import type { Reply } from './protocol.js';

export const MOST_NUMBERS = 131_072;
/** A tray has one half for items and one for results. A chunk never writes to its items, so it can be tried again. */
const HALF_BYTES = MOST_NUMBERS * Float64Array.BYTES_PER_ELEMENT;
/** Fewer numbers than this go as any other value. */
const LEAST_ITEMS = 1024;
const MOST_SPARE = 16;

const spare: SharedArrayBuffer[] = [];

/** The main thread's side, for one chunk. It takes memory only if that chunk has use for it. */
export class Tray {
  readonly #to: { readonly sharesMemory: boolean; readonly isRemote: boolean };
  #memory: SharedArrayBuffer | undefined;

  constructor(to: { readonly sharesMemory: boolean; readonly isRemote: boolean }) {
    this.#to = to;
  }

  /** A copy of a part of `items`. One of an array may be a `Float64Array`, though not for Redis, whose jobs stay readable. */
  load(items: Items, start: number, end: number): Items {
    const length = end - start;
    if (this.#to.isRemote) return sliceOf(items, start, end);
    if (Array.isArray(items)) return compactSliceOf(items, start, end, () => this.#room(Float64Array, length));
    return copyInto(this.#room(typedKind(items), length), items, start, end);
  }

  /** The reply with its value, which is good until {@link release}. */
  unload<T>(reply: Reply<T>): Reply<T> {
    if (!reply.onTray) return reply;
    const Kind = Reflect.get(globalThis, reply.onTray);
    return { ...reply, value: new Kind(this.#memory, HALF_BYTES, reply.count) };
  }

  /** Only for a chunk that has succeeded. After any other ending a thread may still be using the memory. */
  release(): void {
    if (this.#memory && spare.length < MOST_SPARE) spare.push(this.#memory);
    this.#memory = undefined;
  }

  #room(Kind: Float64ArrayConstructor, length: number): Float64Array {
    const fits = length >= LEAST_ITEMS && length <= MOST_NUMBERS;
    if (!fits || !this.#to.sharesMemory) return new Kind(length);
    this.#memory = spare.pop() ?? new SharedArrayBuffer(2 * HALF_BYTES);
    return new Kind(this.#memory, 0, length);
  }
}

/** Items are always copies, so only those on a tray are in shared memory. */
function isOnTray(value: unknown): value is Float64Array {
  return ArrayBuffer.isView(value) && types.isSharedArrayBuffer(value.buffer);
}

/** On a thread: a place for a result for each of `items`. It may hold anything at first. */
export function roomBeside<Kind extends Float64ArrayConstructor | Uint16ArrayConstructor | Uint8ArrayConstructor>(
  items: Items,
  Kind: Kind,
): InstanceType<Kind> {
  const Any = Kind as Float64ArrayConstructor;
  return (
    isOnTray(items) ? new Any(items.buffer, HALF_BYTES, items.length) : new Any(items.length)
  ) as InstanceType<Kind>;
}

/** On a thread: the reply to send for one whose value has a place for each item, of which it has filled `count`. */
export function withResults(reply: Reply<Items>): Reply<Items | null> {
  const { value, count } = reply;
  if (isOnTray(value)) return { ...reply, value: null, onTray: value[Symbol.toStringTag] };
  return count < value.length ? { ...reply, value: sliceOf(value, 0, count) } : reply;
}
