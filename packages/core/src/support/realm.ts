// Jest and Vitest's vm pools run a test file, and with it this code, in a realm that has its own built-in classes.
import { types } from 'node:util';

/** Whether this code runs in another realm than Node's own modules. */
export const isSandboxed: boolean = !(types.isDate instanceof Function);

/** Memory that arrives by message is made in Node's realm. This makes it, or a view of it, an instance of our class. */
export function inThisRealm<T>(value: T): T {
  if (!isSandboxed || !(types.isAnyArrayBuffer(value) || ArrayBuffer.isView(value))) return value;
  if (ArrayBuffer.isView(value)) inThisRealm(value.buffer);
  return Object.setPrototypeOf(value, Reflect.get(globalThis, value.constructor.name).prototype);
}
