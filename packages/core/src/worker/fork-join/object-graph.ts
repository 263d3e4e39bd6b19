// Walks, compares and overwrites values as the codec sees them. Shared memory is never looked into: it is not copied,
// and other threads may be writing to it.
import { types } from 'node:util';
import { denseItems } from '../../transport/codec/arrays.js';
import { nearestClass } from '../../transport/codec/classes.js';
import { setOwn } from '../../transport/codec/shapes.js';
import { SHARE, sharedBufferId } from '../../transport/codec/shared.js';

/** Whether another thread would get a copy of `value`, and so not see writes to it. */
export function isCopied(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return !(SHARE in value || types.isSharedArrayBuffer(ArrayBuffer.isView(value) ? value.buffer : value));
}

export function bytesOf(object: object): Buffer | undefined {
  if (ArrayBuffer.isView(object)) return Buffer.from(object.buffer, object.byteOffset, object.byteLength);
  return types.isArrayBuffer(object) ? Buffer.from(object) : undefined;
}

/** What an object holds other than in its properties. */
function itemsOf(object: object): unknown[] {
  if (object instanceof Map) return [...object].flat();
  if (object instanceof Set) return [...object];
  if (object instanceof Date) return [object.getTime()];
  if (object instanceof RegExp) return [String(object)];
  if (object instanceof Error) return [object.message];
  return Array.isArray(object) ? [object.length] : [];
}

/** A copy also has the unlisted properties of a registered instance, and the `lastIndex` of a regular expression. */
function keysOf(object: object): string[] {
  return Array.isArray(object) || object instanceof Error ? Object.keys(object) : Object.getOwnPropertyNames(object);
}

/** All that an object holds, but for its bytes. */
function partsOf(object: object): readonly unknown[] {
  if (ArrayBuffer.isView(object)) return [];
  const encode = nearestClass(Object.getPrototypeOf(object))?.encode;
  if (encode) return [encode(object)];
  const dense = Array.isArray(object) ? denseItems(object) : undefined;
  if (dense) return dense;
  const parts = itemsOf(object);
  for (const key of keysOf(object)) parts.push(key, Reflect.get(object, key));
  return parts;
}

/** The objects that a copy of `values` makes anew, in an order that is the same for the copy. */
export function objectsIn(values: readonly unknown[]): object[] {
  const found = new Set(values.filter(isCopied));
  for (const object of found) for (const part of partsOf(object)) if (isCopied(part)) found.add(part);
  return [...found];
}

/** Which shared memory `value` is, or else `value`. */
function identityOf(value: unknown): unknown {
  if (types.isSharedArrayBuffer(value)) return `shared ${sharedBufferId(value)}`;
  if (!ArrayBuffer.isView(value) || isCopied(value)) return value;
  const { buffer, byteOffset, byteLength } = value as ArrayBufferView;
  return `${identityOf(buffer)} ${byteOffset} ${byteLength}`;
}

/** The index of the first of `values` that differs from its place in `copies`, or -1. */
export function firstDifference(copies: readonly unknown[], values: readonly unknown[]): number {
  const pairs = new Map<object, object>();
  const pending: object[] = [];
  const mayMatch = (copy: unknown, value: unknown): boolean => {
    if (Object.is(copy, value)) return true;
    if (!isCopied(copy) || !isCopied(value)) return Object.is(identityOf(copy), identityOf(value));
    if (pairs.has(copy)) return pairs.get(copy) === value;
    pairs.set(copy, value);
    pending.push(copy);
    return Object.getPrototypeOf(copy) === Object.getPrototypeOf(value) || value instanceof Error;
  };
  const matches = (copy: object, value: object): boolean => {
    const bytes = bytesOf(copy);
    if (bytes) return bytes.equals(bytesOf(value) as Buffer);
    const [copied, parts] = [partsOf(copy), partsOf(value)];
    return copied.length === parts.length && copied.every((part, index) => mayMatch(part, parts[index]));
  };
  return values.findIndex((value, index) => {
    if (!mayMatch(copies[index], value)) return true;
    for (let copy = pending.pop(); copy; copy = pending.pop())
      if (!matches(copy, pairs.get(copy) as object)) return true;
    return false;
  });
}

/**
 * Gives `target` the contents of `source`, which may be the same object, with `own` applied to each. It writes only what
 * differs, since an object may be frozen or in the middle of a loop, and it skips what it cannot write.
 */
export function overwrite(target: object, source: object, own: (value: unknown) => unknown): void {
  const bytes = bytesOf(source);
  if (bytes) {
    bytesOf(target)?.set(bytes);
    return;
  }
  const dense = Array.isArray(source) ? denseItems(source) : undefined;
  const [items, present] = [itemsOf(source).map(own), itemsOf(target)];
  if (items.length !== present.length || items.some((item, index) => !Object.is(item, present[index]))) {
    if (target instanceof Map || target instanceof Set) target.clear();
    if (target instanceof Map) for (let at = 0; at < items.length; at += 2) target.set(items[at], items[at + 1]);
    else if (target instanceof Set) for (const item of items) target.add(item);
    else if (target instanceof Date) target.setTime(items[0] as number);
    else Reflect.set(target, Array.isArray(target) ? 'length' : 'message', items[0]);
  }
  if (dense) {
    for (let index = 0; index < dense.length; index++) Reflect.set(target, index, own(dense[index]));
    return;
  }
  for (const key of keysOf(target)) if (!Object.hasOwn(source, key)) Reflect.deleteProperty(target, key);
  for (const key of keysOf(source)) {
    const value = own(Reflect.get(source, key));
    if (Object.hasOwn(target, key)) Reflect.set(target, key, value);
    else if (Object.isExtensible(target))
      setOwn(target, key, value, Object.prototype.propertyIsEnumerable.call(source, key));
  }
}
