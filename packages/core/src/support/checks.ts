import { inspect } from 'node:util';

/** A short rendering of a value for an error message. */
export function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 60, breakLength: Infinity });
}

/** Throws an error that names the value and what was expected of it. */
export function refuse(name: string, expected: string, value: unknown): never {
  const Kind = typeof value === 'number' ? RangeError : TypeError;
  throw new Kind(`${name} must be ${expected}, but it is ${show(value)}.`);
}

/** Returns `value` if it is a whole number in range. `Infinity` passes only when there is no `max`. */
export function checkInteger(name: string, value: unknown, min: number, max = Infinity): number {
  if (typeof value === 'number' && value === Math.floor(value) && value >= min && value <= max) return value;
  return refuse(
    name,
    max === Infinity ? `a whole number, ${min} or more` : `a whole number from ${min} to ${max}`,
    value,
  );
}

/** Returns `value` if it is a number of milliseconds: zero or more, up to `Infinity`. */
export function checkDuration(name: string, value: unknown): number {
  return typeof value === 'number' && value >= 0 ? value : refuse(name, 'a number of milliseconds, 0 or more', value);
}

/** Returns a time to wait, in milliseconds. As in the JDK a negative one means 0, so a deadline may have passed. */
export function checkTimeout(name: string, value: unknown): number {
  if (typeof value !== 'number' || Number.isNaN(value)) refuse(name, 'a number of milliseconds', value);
  return Math.max(value, 0);
}

/** Throws unless `signal` is `undefined` or an `AbortSignal`, of any realm. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw new TypeError(`signal must be an AbortSignal, but it is ${show(signal)}.`);
  }
}

/** Throws unless `value` is `undefined` or has the given `typeof`. */
export function checkOptional(name: string, value: unknown, type: 'string' | 'boolean' | 'function' | 'object'): void {
  if (value === null || (value !== undefined && typeof value !== type)) {
    refuse(name, type === 'object' ? 'an object' : `a ${type}`, value);
  }
}

/** Throws unless `value` is a function. */
export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') refuse(name, 'a function', value);
}

/** Throws unless `options` is an object whose keys are all `known`, so that a misspelt option is never ignored. */
export function checkKeys(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) refuse(`The options of ${owner}`, 'an object', options);
  for (const key in options) {
    if (!known.includes(key)) {
      throw new TypeError(`"${key}" is not an option of ${owner}. Its options are: ${known.join(', ')}.`);
    }
  }
}
