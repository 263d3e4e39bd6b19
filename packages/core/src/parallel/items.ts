// Arrays and typed arrays, treated alike.
import { types } from 'node:util';
import { show } from '../support/checks.js';

export interface Items<T = unknown> {
  readonly length: number;
  [index: number]: T;
}

export function checkItems(operation: string, items: unknown): void {
  if (Array.isArray(items) || types.isTypedArray(items)) return;
  throw new TypeError(
    `The items of ${operation} must be an array or a typed array, but they are ${show(items)}. ` +
      "Use Array.from(), or an executor's map() for items that come one by one.",
  );
}

/** The built-in class of a typed array. For the compiler, one kind stands for all. */
export function typedKind(items: Items): Float64ArrayConstructor {
  return Reflect.get(globalThis, Reflect.get(items, Symbol.toStringTag));
}

/** `length` empty places of the same kind as `items`. They are never in shared memory. */
export function sameKind(items: Items, length: number): Items {
  if (Array.isArray(items)) return new Array(length);
  return Buffer.isBuffer(items) ? Buffer.alloc(length) : new (typedKind(items))(length);
}

/** Fills `room` from a part of a typed array. */
export function copyInto(room: Items, items: Items, start: number, end: number): Items {
  place(room, (items as Float64Array).subarray(start, end), 0);
  return room;
}

/** A copy of a part of `items`. A view would take all of its buffer along. */
export function sliceOf(items: Items, start: number, end: number): Items {
  return Array.isArray(items) ? items.slice(start, end) : copyInto(sameKind(items, end - start), items, start, end);
}

/** As {@link sliceOf}, but nothing but numbers go into `room`, in which they cross threads several times faster. */
export function compactSliceOf(items: unknown[], start: number, end: number, room: () => Float64Array): Items {
  if (typeof items[start] !== 'number') return items.slice(start, end);
  const numbers = room();
  for (let index = start; index < end; index++) {
    const item = items[index];
    if (typeof item !== 'number') return items.slice(start, end);
    numbers[index - start] = item;
  }
  return numbers;
}

/** Writes `values` into `target` from `at`. */
export function place(target: Items, values: Items, at: number): void {
  if (!Array.isArray(target)) (target as Uint8Array).set(values as Uint8Array, at);
  // Two loops, because one that has met arrays of objects makes V8 box every number.
  else if (Array.isArray(values))
    for (let index = 0; index < values.length; index++) target[at + index] = values[index];
  else for (let index = 0; index < values.length; index++) target[at + index] = values[index];
}
