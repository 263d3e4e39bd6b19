import { types } from 'node:util';
import { SerializationError } from '@forkline/core';
import {
  classOf,
  denseItems,
  headOf,
  isHostObject,
  kindOf,
  lossIn,
  OpenInstances,
  type Property,
  propertiesLeftOut,
  propertiesOf,
  Refusal,
  SHARE,
  serializationError,
} from '@forkline/core/values';
import {
  type Entries,
  type Json,
  MOST_BYTES,
  MOST_DEPTH,
  type Properties,
  type Tagged,
  VERSION,
  VERSION_WITH_CLASSES,
  VIEW_CLASSES,
} from './format.js';

const NOT_DATA = 'which cannot cross machines. Pass plain data instead';
const NATIVE = `${NOT_DATA}, or give its class to registerClass with encode and decode`;
const SHARED = 'which is shared memory and cannot cross machines. Pass a copy of its data instead';
/** No value takes more JSON than this many bytes for each one that `Writing` counts. */
const MOST_BYTES_PER_COUNTED = 128;

class LimitPassed extends Error {}

/** One value on its way to JSON. */
class Writing {
  /** A lower bound of the size of the JSON, by which a huge value is refused early. */
  counted = 0;
  version = VERSION;
  readonly #open = new OpenInstances();
  readonly #isLenient: boolean;
  readonly #indexes = new Map<object, number>();
  #depth = 0;

  constructor(isLenient: boolean) {
    this.#isLenient = isLenient;
  }

  value(value: unknown): Json {
    this.#count(typeof value === 'string' ? value.length + 2 : 1);
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return { $: 'number', value: '-0' };
        return Number.isFinite(value) ? value : { $: 'number', value: String(value) };
      case 'undefined':
        return { $: 'undefined' };
      case 'bigint':
        return { $: 'bigint', value: this.#text(String(value)) };
      case 'object':
        return value === null ? null : this.#object(value);
      default:
        return this.#refuse(value, NOT_DATA);
    }
  }

  #count(bytes: number): void {
    this.counted += bytes;
    if (this.counted > MOST_BYTES) throw tooLarge();
  }

  #text(text: string): string {
    this.#count(text.length);
    return text;
  }

  #refuse(value: unknown, reason: string | undefined): string {
    if (!this.#isLenient) throw new Refusal(value, reason);
    // It is stored as text, which a reader does not count among the objects.
    this.#indexes.delete(value as object);
    return typeof value === 'symbol' ? String(value) : `[${kindOf(value)}]`;
  }

  #object(object: object): Json {
    const index = this.#indexes.get(object);
    if (index !== undefined) {
      this.#open.checkRepeat(object);
      return { $: 'ref', index };
    }
    this.#indexes.set(object, this.#indexes.size);
    if (++this.#depth > MOST_DEPTH) throw new LimitPassed(`it is nested more than ${MOST_DEPTH} levels deep`);
    const json =
      Object.getPrototypeOf(object) === Object.prototype && !Array.isArray(object)
        ? this.#plain(object)
        : this.#classed(object);
    this.#depth--;
    return json;
  }

  #classed(object: object): Json {
    const known = Object.getPrototypeOf(object) === Array.prototype ? undefined : classOf(object);
    if (known === undefined) return this.#byKind(object, false);
    if (known instanceof Refusal) return this.#refuse(object, known.reason);
    this.version = VERSION_WITH_CLASSES;
    const name = this.#text(known.name);
    if (known.encode)
      return { $: 'encoded', class: name, state: this.#open.write(object, known, (state) => this.value(state)) };
    const value = this.#byKind(object, true);
    return { $: 'instance', class: name, value, properties: this.#properties(propertiesLeftOut(object)) };
  }

  #array(array: unknown[]): Json {
    // Listing the keys of a huge array would take long, only to refuse it.
    if (array.length > MOST_BYTES && MOST_BYTES in array && 0 in array) throw tooLarge();
    const values = denseItems(array);
    if (values) return Array.from({ length: values.length }, (_, index) => this.value(values[index]));
    return { $: 'array', length: array.length, entries: this.#entries(array) };
  }

  #plain(object: object): Json {
    if (Object.hasOwn(object, '$') || Object.hasOwn(object, '__proto__')) {
      return { $: 'object', entries: this.#entries(object) };
    }
    const json: Record<string, Json> = {};
    for (const key of Object.keys(object)) json[this.#text(key)] = this.value(Reflect.get(object, key));
    return json;
  }

  #entries(object: object): Entries {
    return Object.keys(object).map((key) => [this.#text(key), this.value(Reflect.get(object, key))]);
  }

  #byKind(object: object, isRegistered: boolean): Json {
    if (Array.isArray(object)) return this.#array(object);
    if (SHARE in object || types.isSharedArrayBuffer(object)) return this.#refuse(object, SHARED);
    if (ArrayBuffer.isView(object)) return this.#view(object);
    if (types.isArrayBuffer(object)) return this.#bytes(object);
    if (object instanceof Error || types.isNativeError(object)) return this.#error(object);
    if (types.isDate(object)) {
      const time = Date.prototype.getTime.call(object);
      return { $: 'date', time: Number.isNaN(time) ? null : time };
    }
    if (types.isMap(object)) {
      const entries = Array.from(Map.prototype.entries.call(object), (entry) => entry.map((part) => this.value(part)));
      return { $: 'map', entries };
    }
    if (types.isSet(object)) {
      return { $: 'set', values: Array.from(Set.prototype.values.call(object), (item) => this.value(item)) };
    }
    if (types.isRegExp(object)) return { $: 'regexp', source: this.#text(object.source), flags: object.flags };
    if (types.isBoxedPrimitive(object) && !types.isSymbolObject(object)) {
      return { $: 'boxed', value: this.value(object.valueOf()) };
    }
    if (isHostObject(object)) return this.#refuse(object, NATIVE);
    const loss = isRegistered ? undefined : lossIn(object, Object.keys(object), this.#isLenient);
    return loss ? this.#refuse(object, loss.reason) : this.#plain(object);
  }

  #error(error: Error): Tagged {
    const [name, message, ...classes] = headOf(error).map((text) => this.#text(text));
    return { $: 'error', name, message, classes, properties: this.#properties(propertiesOf(error)) };
  }

  #properties(properties: readonly Property[]): Properties {
    return properties.map(([key, value, isListed]) => [this.#text(key), this.value(value), isListed]);
  }

  #view(view: ArrayBufferView): Json {
    const { buffer, byteOffset, byteLength } = view;
    if (types.isSharedArrayBuffer(buffer)) return this.#refuse(view, SHARED);
    // The rest of a Buffer's memory is usually Node's pool of unrelated small buffers.
    if (Buffer.isBuffer(view)) return { $: 'buffer', base64: this.#base64(view) };
    const type: string = Reflect.get(view, Symbol.toStringTag);
    if (!VIEW_CLASSES.has(type) || !isFixed(buffer)) return this.#refuse(view, NOT_DATA);
    const length = (view as Uint8Array).length ?? byteLength;
    return { $: 'view', type, byteOffset, length, buffer: this.#object(buffer) };
  }

  #bytes(buffer: ArrayBuffer): Json {
    if (isFixed(buffer)) return { $: 'bytes', base64: this.#base64(Buffer.from(buffer)) };
    return this.#refuse(buffer, 'which is resizable or detached, and cannot cross machines');
  }

  #base64(bytes: Buffer): string {
    this.#count(Math.ceil(bytes.length / 3) * 4);
    return bytes.toString('base64');
  }
}

function isFixed(buffer: ArrayBuffer): boolean {
  try {
    // Only a detached buffer refuses a view, and Node 20 has no other way to ask.
    return !new Uint8Array(buffer).buffer.resizable;
  } catch {
    return false;
  }
}

function tooLarge(): LimitPassed {
  return new LimitPassed(
    `it takes more than the limit of ${MOST_BYTES / 2 ** 20} MiB as JSON. Store the data elsewhere and pass its address`,
  );
}

/**
 * A copy of `value` as JSON data, and the lowest version that can hold it.
 * Throws `SerializationError`, which calls the value `name`. If `isLenient`, what
 * cannot be copied becomes a short description: that is for thrown values, which must arrive.
 */
export function writeValue(value: unknown, name: string, isLenient = false): { json: Json; version: number } {
  try {
    const writing = new Writing(isLenient);
    const json = writing.value(value);
    const mayBeTooLarge = writing.counted * MOST_BYTES_PER_COUNTED > MOST_BYTES;
    if (mayBeTooLarge && Buffer.byteLength(JSON.stringify(json)) > MOST_BYTES) throw tooLarge();
    return { json, version: writing.version };
  } catch (problem) {
    if (problem instanceof LimitPassed)
      throw new SerializationError(`${name} cannot cross machines: ${problem.message}.`);
    throw serializationError(problem, value, name);
  }
}
