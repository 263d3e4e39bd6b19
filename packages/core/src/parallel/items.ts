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

/** `length` empty places of the same kind as `items`. They are never in shared memory. */
export function sameKind(items: Items, length: number): Items {
  if (Array.isArray(items)) return new Array(length);
  if (Buffer.isBuffer(items)) return Buffer.alloc(length);
  return new (Reflect.get(globalThis, Reflect.get(items, Symbol.toStringTag)))(length);
}

/** A copy of a part of `items`. A view would take all of its buffer along. */
export function sliceOf(items: Items, start: number, end: number): Items {
  if (Array.isArray(items)) return items.slice(start, end);
  const slice = sameKind(items, end - start);
  (slice as Uint8Array).set((items as Uint8Array).subarray(start, end));
  return slice;
}

/** Writes `values` into `target`, which is of the same kind, from `at`. */
export function place(target: Items, values: Items, at: number): void {
  if (!Array.isArray(target)) (target as Uint8Array).set(values as Uint8Array, at);
  else for (let index = 0; index < values.length; index++) target[at + index] = values[index];
}
