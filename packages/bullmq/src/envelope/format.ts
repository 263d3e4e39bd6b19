// Version 1 of the stored form of values. Jobs in Redis outlive releases, so nothing here may change meaning:
// a new kind of value needs a new version. docs/job-format.md describes it.

/** The version that this release writes. */
export const VERSION = 1;

/** The most JSON that the arguments, the result, the error or one report of a task may take. */
export const MOST_BYTES = 8 * 1024 * 1024;
export const MOST_DEPTH = 500;

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type Entries = [key: string, value: Json][];

/** What JSON cannot say by itself is an object with the key `$`. Bytes are base64, and little-endian. */
export type Tagged =
  | { $: 'undefined' }
  | { $: 'number' | 'bigint'; value: string }
  /** An object met before, counting every object from 0 in the order in which it begins. */
  | { $: 'ref'; index: number }
  | { $: 'object'; entries: Entries }
  | { $: 'array'; length: number; entries: Entries }
  | { $: 'map'; entries: [key: Json, value: Json][] }
  | { $: 'set'; values: Json[] }
  | { $: 'date'; time: number | null }
  | { $: 'regexp'; source: string; flags: string }
  | { $: 'boxed'; value: Json }
  | { $: 'bytes' | 'buffer'; base64: string }
  | { $: 'view'; type: string; byteOffset: number; length: number; buffer: Json }
  | {
      $: 'error';
      name: string;
      message: string;
      classes: string[];
      properties: [key: string, value: Json, enumerable: boolean][];
    };

type ViewClass = new (buffer: ArrayBuffer, byteOffset: number, length: number) => ArrayBufferView;

/** The views that every supported Node has, by name. */
export const VIEW_CLASSES: ReadonlyMap<string, ViewClass> = new Map(
  Object.entries({
    DataView,
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
  }) as [string, ViewClass][],
);
