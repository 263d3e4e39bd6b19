import { show } from '@forkline/core/support';
import { errorFrom, fromState, setOwn, withClass } from '@forkline/core/values';
import { type Entries, type Json, type Properties, type Tagged, VIEW_CLASSES } from './format.js';

/** One value on its way back from JSON. */
class Reading {
  readonly #objects: unknown[] = [];

  value(json: Json): unknown {
    if (typeof json !== 'object' || json === null) return json;
    if (Array.isArray(json)) {
      const array = this.#keep<unknown[]>([]);
      for (const item of json) array.push(this.value(item));
      return array;
    }
    return Object.hasOwn(json, '$') ? this.#tagged(json as Tagged) : this.#fill({}, Object.entries(json));
  }

  /** Numbers an object before its parts are read, so that they can refer to it. */
  #keep<T>(object: T): T {
    this.#objects.push(object);
    return object;
  }

  #fill(object: object, entries: Entries): object {
    this.#keep(object);
    for (const [key, json] of entries) setOwn(object, key, this.value(json));
    return object;
  }

  #define(object: object, properties: Properties): object {
    for (const [key, value, isListed] of properties) setOwn(object, key, this.value(value), isListed);
    return object;
  }

  #tagged(json: Tagged): unknown {
    switch (json.$) {
      case 'undefined':
        return undefined;
      case 'number':
        return Number(json.value);
      case 'bigint':
        return BigInt(json.value);
      case 'ref':
        if (typeof this.#objects[json.index] === 'object') return this.#objects[json.index];
        throw new Error(`it refers to object ${show(json.index)}, which it does not hold`);
      case 'object':
        return this.#fill({}, json.entries);
      case 'array':
        return this.#fill(new Array(json.length), json.entries);
      case 'map': {
        const map = this.#keep(new Map());
        for (const [key, value] of json.entries) map.set(this.value(key), this.value(value));
        return map;
      }
      case 'set': {
        const set = this.#keep(new Set());
        for (const value of json.values) set.add(this.value(value));
        return set;
      }
      case 'date':
        return this.#keep(new Date(json.time ?? Number.NaN));
      case 'regexp':
        return this.#keep(new RegExp(json.source, json.flags));
      case 'boxed':
        return this.#keep(Object(this.value(json.value)));
      case 'bytes':
        return this.#keep(new Uint8Array(Buffer.from(json.base64, 'base64')).buffer);
      case 'buffer':
        return this.#keep(Buffer.from(json.base64, 'base64'));
      case 'view':
        return this.#view(json);
      case 'error':
        return this.#define(this.#keep(errorFrom([json.name, json.message, ...json.classes])), json.properties);
      case 'instance':
        return this.#define(withClass(json.class, this.value(json.value) as object), json.properties);
      case 'encoded': {
        const index = this.#objects.push(undefined) - 1;
        this.#objects[index] = fromState(json.class, this.value(json.state));
        return this.#objects[index];
      }
      default:
        throw new Error(`${show((json as Tagged).$)} is not a kind of value`);
    }
  }

  #view({ type, byteOffset, length, buffer }: Tagged & { $: 'view' }): ArrayBufferView {
    const View = VIEW_CLASSES.get(type);
    if (!View) throw new Error(`${show(type)} is not a kind of view`);
    const index = this.#objects.push(undefined) - 1;
    const bytes = this.value(buffer);
    if (!(bytes instanceof ArrayBuffer)) throw new Error(`a ${type} has no bytes`);
    const view = new View(bytes, byteOffset, length);
    this.#objects[index] = view;
    return view;
  }
}

/** The value that `writeValue` was given. Throws if `json` is malformed. */
export function readValue(json: Json): unknown {
  return new Reading().value(json);
}
