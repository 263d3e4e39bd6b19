// Makes short strings from their bytes. V8 does that fastest when `String.fromCharCode` has an argument for each
// character, so each length that is common gets a function of its own.
import { compile } from './compile.js';
import { Limit } from './format.js';

type Maker = (bytes: Uint8Array, at: number) => string;

const USES_BEFORE_COMPILING = 256;

function makerOf(length: number, isWide: boolean, table: Maker[]): Maker {
  const width = isWide ? 2 : 1;
  const codes = Array.from({ length }, () => 0);
  let uses = 0;
  const code = (_: number, index: number): string =>
    isWide ? `bytes[at + ${2 * index}] | (bytes[at + ${2 * index + 1}] << 8)` : `bytes[at + ${index}]`;
  return (bytes, at) => {
    if (++uses === USES_BEFORE_COMPILING) {
      table[length] = compile('bytes, at', `return String.fromCharCode(${codes.map(code).join()});`) ?? table[length];
    }
    for (let index = 0, from = at; index < length; index++, from += width) {
      codes[index] = isWide ? bytes[from] | (bytes[from + 1] << 8) : bytes[from];
    }
    return String.fromCharCode.apply(null, codes);
  };
}

const narrow = new Array<Maker>(Limit.ShortString + 1);
const wide = new Array<Maker>(Limit.ShortString + 1);

/** The `length` characters of Latin-1 at `at`. */
export function narrowString(bytes: Uint8Array, at: number, length: number): string {
  narrow[length] ??= makerOf(length, false, narrow);
  return narrow[length](bytes, at);
}

/** The `length` characters of UTF-16 at `at`. */
export function wideString(bytes: Uint8Array, at: number, length: number): string {
  wide[length] ??= makerOf(length, true, wide);
  return wide[length](bytes, at);
}
