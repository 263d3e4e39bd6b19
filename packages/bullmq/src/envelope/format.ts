// The stored form of values. Jobs in Redis outlive releases, so nothing here may change meaning: a new kind of value
// needs a new version. docs/job-format.md describes it.

/** The version of all that holds no instance of a registered class, so that older releases can read it. */
export const VERSION = 1;
/** Version 1, and the kinds `instance` and `encoded`. */
export const VERSION_WITH_CLASSES = 2;

/** The most JSON that the arguments, the result, the error or one report of a task may take. */
export const MOST_BYTES = 8 * 1024 * 1024;
export const MOST_DEPTH = 500;

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type Entries = [key: string, value: Json][];

export type Properties = [key: string, value: Json, enumerable: boolean][];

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
  | { $: 'error'; name: string; message: string; classes: string[]; properties: Properties }
  /** `value` is the same object as if it had no class, and `properties` are those which that form leaves out. */
  | { $: 'instance'; class: string; value: Json; properties: Properties }
  | { $: 'encoded'; class: string; state: Json };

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
