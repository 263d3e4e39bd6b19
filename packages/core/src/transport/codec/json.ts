// Writes a small object as JSON, from which V8 builds it several times faster than a loop can add its keys.
import { isInt32 } from './arrays.js';
import { Limit } from './format.js';

enum Char {
  Space = 0x20,
  Quote = 0x22,
  Comma = 0x2c,
  Zero = 0x30,
  Colon = 0x3a,
  Backslash = 0x5c,
  OpeningBrace = 0x7b,
  ClosingBrace = 0x7d,
  LastLatin1 = 0xff,
}

const ESCAPE_BYTES = '\\uffff'.length;
const PUNCTUATION_BYTES = '"":"",'.length;

/** Whether {@link writeJson} writes this value. In the place of any other it writes `null`. */
export function fitsJson(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' ? value.length <= Limit.ShortString : typeof value === 'boolean' || value === null;
}

/** The most bytes that {@link writeJson} takes for an object with these keys. */
export function mostJsonBytes(keys: readonly string[]): number {
  let bytes = '{}'.length;
  for (let index = 0; index < keys.length; index++) bytes += keys[index].length;
  return bytes + keys.length * (ESCAPE_BYTES * Limit.ShortString + PUNCTUATION_BYTES);
}

function writeAscii(bytes: Uint8Array, start: number, text: string): number {
  for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
  return start + text.length;
}

function writeDigits(bytes: Uint8Array, start: number, value: number): number {
  let end = start + 1;
  for (let rest = value; rest > 9; rest = (rest / 10) | 0) end++;
  for (let at = end - 1, rest = value; at >= start; at--, rest = (rest / 10) | 0) bytes[at] = Char.Zero + (rest % 10);
  return end;
}

function writeQuoted(bytes: Uint8Array, start: number, text: string, mayEscape: boolean): number {
  let at = start;
  bytes[at++] = Char.Quote;
  for (let index = 0, { length } = text; index < length; index++) {
    const code = text.charCodeAt(index);
    const isPlain = code >= Char.Space && code <= Char.LastLatin1 && code !== Char.Quote && code !== Char.Backslash;
    if (isPlain) bytes[at++] = code;
    else if (mayEscape) at = writeAscii(bytes, at, `\\u${code.toString(16).padStart(4, '0')}`);
    else return -1;
  }
  bytes[at++] = Char.Quote;
  return at;
}

/**
 * Writes the object with these keys and values from `start`, and returns where it ends. It gives up, with -1, at a
 * key that needs an escape: on Node 24, `JSON.parse` can take such a key for another that it has met before.
 */
export function writeJson(bytes: Uint8Array, start: number, keys: readonly string[], values: unknown[]): number {
  let at = start;
  bytes[at++] = Char.OpeningBrace;
  for (let index = 0; index < keys.length; index++) {
    const value = fitsJson(values[index]) ? values[index] : null;
    if (index > 0) bytes[at++] = Char.Comma;
    at = writeQuoted(bytes, at, keys[index], false);
    if (at < 0) return at;
    bytes[at++] = Char.Colon;
    if (typeof value === 'string') at = writeQuoted(bytes, at, value, true);
    else if (typeof value === 'number' && isInt32(value) && value >= 0) at = writeDigits(bytes, at, value);
    else at = writeAscii(bytes, at, String(value));
  }
  bytes[at++] = Char.ClosingBrace;
  return at;
}
