import { types } from 'node:util';
import { trueFramesOf } from '../../support/true-frames.js';
import { denseItems, Numbers, numbersIn } from './arrays.js';
import { AS_CLONED } from './as-cloned.js';
import { registered } from './classes.js';
import { headOf, type Property, propertiesOf } from './error-parts.js';
import { Tag } from './format.js';
import {
  changesClass,
  checkNothingLeftOut,
  classOf,
  isUnknownSubclass,
  keepsClassUnregistered,
  lossIn,
  OpenInstances,
  propertiesLeftOut,
} from './instances.js';
import { fitsJson } from './json.js';
import { type EncodeOptions, MemoryWriter } from './memory-writer.js';
import { isHostObject, traitsOf } from './prototypes.js';
import { Refusal, serializationError } from './refusal.js';
import { SeenObjects } from './seen-objects.js';
import { MOST_SHAPE_KEYS, type ValueSink, WriteShape } from './shapes.js';
import { SHARE, type Shareable } from './shared.js';

export type { EncodeOptions };

/**
 * A shape costs several times what an object written key by key does, and pays only when it is used again. So a message
 * may spell out this many, and then one more for every few uses. Beyond that its keys are probably data.
 */
const SHAPES = { free: 32, usesForOneMore: 4 };

let messages = 0;
let spare: Encoder | undefined;

/** Writes values as `structuredClone` would copy them, but keeps `Buffer`s, whole errors, shareables and registered classes. */
export class Encoder extends MemoryWriter implements ValueSink {
  /** Whether this part of the value was given to `asCloned`. */
  #isCloning = false;
  readonly #open = new OpenInstances();
  readonly #seen = new SeenObjects();
  #keepsClasses = false;
  #hasReferences = false;
  #shapes = 0;
  #shapeUses = 0;
  #message = 0;

  /** An empty encoder, to `release` after use. A getter may encode in the middle of an encoding, so each has its own. */
  static take(): Encoder {
    const encoder = spare ?? new Encoder();
    spare = undefined;
    return encoder;
  }

  release(): void {
    this.reset();
    spare = this;
  }

  /** Writes a message after any that are already here. Throws `SerializationError`, which calls the value `name`. */
  encode(value: unknown, name: string, options?: EncodeOptions): void {
    if (typeof value === 'number' && options?.transfer === undefined) this.number(value);
    else this.#root(value, name, options, false);
  }

  /** As `encode`, for an array that is known to have no holes or named properties. */
  encodeList(items: readonly unknown[], name: string, options?: EncodeOptions): void {
    this.#root(items, name, options, true);
  }

  #root(value: unknown, name: string, options: EncodeOptions | undefined, isList: boolean): void {
    this.#message = ++messages;
    this.#isCloning = false;
    this.#keepsClasses = options?.mode === 'same-class' || options?.mode === 'exact';
    const start = this.length;
    try {
      this.begin(options);
      if (isList) {
        this.#seen.meet(value);
        this.#list(Tag.Array, value as unknown[]);
      } else {
        this.value(value);
      }
      if (this.#hasReferences) this.region.bytes[start] += Tag.HasReferences;
      this.seal(options);
    } catch (problem) {
      throw serializationError(problem, value, name);
    } finally {
      this.#seen.clear();
      this.#hasReferences = false;
      this.#shapes = 0;
      this.#shapeUses = 0;
      this.end();
    }
  }

  /** Writes a part of the message that is under way. */
  value(value: unknown): void {
    if (typeof value === 'number') this.number(value);
    else if (typeof value === 'string') this.string(value);
    else if (typeof value === 'boolean') this.byte(value ? Tag.True : Tag.False);
    else if (value === undefined) this.byte(Tag.Undefined);
    else if (value === null) this.byte(Tag.Null);
    else if (typeof value === 'object') this.#object(value);
    else if (typeof value === 'bigint') this.#tagged(Tag.BigInt, value.toString(16));
    else if (this.mode === 'lenient') this.string(typeof value === 'symbol' ? String(value) : '[a function]');
    else throw new Refusal(value);
  }

  #tagged(tag: Tag, value: unknown): void {
    this.byte(tag);
    this.value(value);
  }

  #object(object: object): void {
    const number = this.#seen.meet(object);
    if (number >= 0) {
      this.#open.checkRepeat(object);
      this.#hasReferences = true;
      this.tagged32(Tag.Reference, number);
    } else if (Array.isArray(object)) {
      const mayHaveClass = registered.byPrototype.size > 0 || this.#keepsClasses;
      if (mayHaveClass && Object.getPrototypeOf(object) !== Array.prototype) this.#classed(object);
      else this.#array(object);
    } else {
      if (this.#keepsClasses) checkNothingLeftOut(object);
      const proto = Object.getPrototypeOf(object);
      if (proto === Object.prototype) this.#plain(object, Object.keys(object));
      else if (proto === Date.prototype && types.isDate(object)) this.#date(object);
      else this.#instance(object, proto);
    }
  }

  #instance(object: object, proto: object | null): void {
    const { isOrdinary, privateGetters } = traitsOf(proto);
    if (isOrdinary && privateGetters.length === 0 && registered.byPrototype.size === 0 && !this.#keepsClasses) {
      const keys = Object.keys(object);
      if (keys.length > 0) this.#plain(object, keys);
      else this.#flatten(object);
    } else if (AS_CLONED in object) {
      this.#isCloning = true;
      this.#tagged(Tag.StandIn, object[AS_CLONED]);
      this.#isCloning = false;
    } else {
      this.#classed(object);
    }
  }

  /** An object whose class may be registered. */
  #classed(object: object): void {
    const known = this.#isCloning || this.moved.has(object) ? undefined : classOf(object);
    if (known instanceof Refusal) {
      this.refuse(known);
    } else if (known?.encode) {
      this.#tagged(Tag.EncodedInstance, known.name);
      this.#open.write(object, known, (state) => this.value(state));
    } else if (known) {
      this.#tagged(Tag.Instance, known.name);
      this.#byKind(object, true);
      this.#properties(propertiesLeftOut(object));
    } else {
      this.#byKind(object, false);
    }
  }

  #byKind(object: object, isRegistered: boolean): void {
    const proto = Object.getPrototypeOf(object);
    const mustBeBuiltIn = this.#keepsClasses && !isRegistered;
    if (traitsOf(proto).isOrdinary && !Array.isArray(object)) {
      if (mustBeBuiltIn && proto !== null) throw changesClass(object);
      if (mustBeBuiltIn) this.byte(Tag.NoPrototype);
      if (isRegistered) this.#plain(object, Object.keys(object));
      else this.#flatten(object);
    } else if (mustBeBuiltIn && isUnknownSubclass(object)) throw changesClass(object);
    else if (ArrayBuffer.isView(object)) this.view(object);
    else if (this.moved.has(object)) this.attach(object);
    else if (SHARE in object) this.shareable(object as Shareable);
    else if (types.isAnyArrayBuffer(object)) this.buffer(object);
    else if (object instanceof Error || types.isNativeError(object)) this.#error(object);
    else if (mustBeBuiltIn && !keepsClassUnregistered(object)) throw changesClass(object);
    else if (Array.isArray(object)) this.#array(object);
    else if (types.isDate(object)) this.#date(object);
    else if (types.isMap(object)) this.#map(object);
    else if (types.isSet(object)) this.#list(Tag.Set, [...Set.prototype.values.call(object)]);
    else if (types.isRegExp(object)) this.#regExp(object);
    else if (types.isBoxedPrimitive(object) && !types.isSymbolObject(object)) this.#tagged(Tag.Boxed, object.valueOf());
    else if (isHostObject(object)) this.attach(object);
    else this.#flatten(object);
  }

  /** Writes an instance as a plain object, unless that would lose its data. */
  #flatten(object: object): void {
    const keys = Object.keys(object);
    const loss = this.#isCloning ? undefined : lossIn(object, keys, this.mode === 'lenient');
    if (loss) this.refuse(loss);
    else this.#plain(object, keys);
  }

  #array(array: unknown[]): void {
    const values = denseItems(array);
    if (values === undefined) {
      this.tagged32(Tag.KeyedArray, array.length);
      this.#entries(array as never, Object.keys(array));
      return;
    }
    const numbers = typeof values[0] === 'number' && !this.isStored ? numbersIn(values) : Numbers.NotAll;
    if (numbers === Numbers.Integers) this.integers(values as number[]);
    else if (numbers === Numbers.Fractions) this.fractions(values as number[]);
    else this.#list(Tag.Array, values);
  }

  #plain(source: object, keys: readonly string[]): void {
    const object = source as Record<string, unknown>;
    const mayBeNew = this.#shapes < SHAPES.free + this.#shapeUses / SHAPES.usesForOneMore || this.isStored;
    const shape = keys.length <= MOST_SHAPE_KEYS ? WriteShape.of(keys, mayBeNew) : undefined;
    if (!shape || (shape.message !== this.#message && !mayBeNew)) {
      this.#shapeless(object, keys);
      return;
    }
    if (shape.message === this.#message) {
      this.#shapeUses++;
      this.tagged32(Tag.KnownShape, shape.index);
    } else {
      shape.message = this.#message;
      shape.index = this.#shapes++;
      this.byte(Tag.NewShape);
      this.raw(shape.definition(keys));
    }
    const write = shape.writer(keys);
    if (write) write(this, object);
    else for (let index = 0; index < keys.length; index++) this.value(object[keys[index]]);
  }

  #shapeless(object: Record<string, unknown>, keys: readonly string[]): void {
    if (keys.length > MOST_SHAPE_KEYS || this.isStored) {
      this.byte(Tag.Dictionary);
      this.#entries(object, keys);
      return;
    }
    let values = Object.values(object);
    // A getter may have deleted a later key.
    if (values.length !== keys.length) values = keys.map((key) => object[key]);
    const isJson = this.json(keys, values);
    if (!isJson) this.tagged32(Tag.Dictionary, keys.length);
    for (let index = 0; index < keys.length; index++) {
      if (isJson && fitsJson(values[index])) continue;
      this.string(keys[index]);
      this.value(values[index]);
    }
    if (isJson) this.byte(Tag.Undefined);
  }

  #entries(object: Record<string, unknown>, keys: readonly string[]): void {
    this.uint32(keys.length);
    for (const key of keys) {
      this.string(key);
      this.value(object[key]);
    }
  }

  #regExp({ flags, source, lastIndex }: RegExp): void {
    this.#tagged(Tag.RegExp, `${flags}/${source}`);
    this.number(this.#keepsClasses ? lastIndex : 0);
  }

  #date(date: Date): void {
    this.tagged64(Tag.Date, Date.prototype.getTime.call(date));
  }

  /** The length is read once, because a getter inside an item may change it. */
  #list(tag: Tag, values: readonly unknown[]): void {
    const { length } = values;
    this.tagged32(tag, length);
    for (let index = 0; index < length; index++) this.value(values[index]);
  }

  /** A getter inside an object may change the map, so the entries from the first object on are listed beforehand. */
  #map(map: Map<unknown, unknown>): void {
    this.tagged32(Tag.Map, 2 * Reflect.get(Map.prototype, 'size', map));
    const rest: unknown[] = [];
    Map.prototype.forEach.call(map, (value, key) => {
      if (rest.length > 0 || typeof key === 'object' || typeof value === 'object') {
        rest.push(key, value);
      } else {
        this.value(key);
        this.value(value);
      }
    });
    for (let index = 0; index < rest.length; index++) this.value(rest[index]);
  }

  #error(error: Error): void {
    this.#list(Tag.Error, headOf(error));
    this.#properties(propertiesOf(error));
    // Last, as they are noted when the stack is first read.
    this.value(trueFramesOf(error));
  }

  #properties(properties: readonly Property[]): void {
    this.uint32(properties.length);
    for (const property of properties) for (const part of property) this.value(part);
  }
}
