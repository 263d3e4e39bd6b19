import { types } from 'node:util';
import { denseItems, Numbers, numbersIn } from './arrays.js';
import { AS_CLONED } from './as-cloned.js';
import { type Attachments, isCloneable, movable, snapshot } from './attachments.js';
import { registered } from './classes.js';
import { headOf, type Property, propertiesOf } from './error-parts.js';
import { Tag, VIEWS } from './format.js';
import {
  changesClass,
  classOf,
  isUnknownSubclass,
  keepsClassUnregistered,
  lossIn,
  OpenInstances,
  propertiesLeftOut,
} from './instances.js';
import { fitsJson } from './json.js';
import { isHostObject, traitsOf } from './prototypes.js';
import { kindOf, Refusal, serializationError, wayOutFor } from './refusal.js';
import { SeenObjects } from './seen-objects.js';
import { MOST_SHAPE_KEYS, type ValueSink, WriteShape } from './shapes.js';
import { SHARE, type Shareable, type SharedBuffers, sharedBufferId } from './shared.js';
import { Writer } from './writer.js';

export interface EncodeOptions {
  /** Buffers and ports to move rather than copy. */
  readonly transfer?: readonly object[] | undefined;
  /** Leaves the attachments as they are, unchecked, for a caller that posts them at once. */
  readonly postsAtOnce?: boolean;
  /** How many bytes of shared memory wait for the message. Large buffers that fit are written into it. */
  readonly room?: (() => number) | undefined;
  /**
   * - `lenient`: what cannot be copied becomes a short description. For thrown values, which must arrive.
   * - `bytes`: refuses what would need an attachment. For values kept in shared memory.
   * - `same-class`: refuses what would arrive as another class. For the result of a stolen fork.
   * - `exact`: both `bytes` and `same-class`.
   */
  readonly mode?: 'lenient' | 'bytes' | 'same-class' | 'exact' | undefined;
  /** The bytes must do alone, as for another process: shared memory and what would need an attachment are refused. */
  readonly leavesProcess?: boolean;
}

/** From this size, a buffer is copied once and the copy moves, unless there is `room` for it. */
const LARGE_BUFFER_BYTES = 256 * 1024;
/**
 * A shape costs several times what an object written key by key does, and pays only when it is used again. So a message
 * may spell out this many, and then one more for every few uses. Beyond that its keys are probably data.
 */
const SHAPES = { free: 32, usesForOneMore: 4 };
const NOTHING_MOVED: ReadonlySet<object> = new Set();

let messages = 0;
let spare: Encoder | undefined;

/** Writes values as `structuredClone` would copy them, but keeps `Buffer`s, whole errors, shareables and registered classes. */
export class Encoder extends Writer implements ValueSink {
  /** Set by `encode`, when the value needs them. */
  attachments: Attachments | undefined;
  shared: SharedBuffers | undefined;
  /** The size of the large buffers that were copied into attachments. */
  attachedBytes = 0;
  #mode: EncodeOptions['mode'];
  #leavesProcess = false;
  /** Whether this part of the value was given to `asCloned`. */
  #isCloning = false;
  readonly #open = new OpenInstances();
  #room: EncodeOptions['room'];
  #moved = NOTHING_MOVED;
  #attached: { values: unknown[]; fresh: object[] } | undefined;
  readonly #seen = new SeenObjects();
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

  reset(): void {
    this.rewind();
    this.attachments = undefined;
    this.shared = undefined;
    this.attachedBytes = 0;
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
    this.#mode = options?.mode;
    this.#leavesProcess = options?.leavesProcess === true;
    this.#isCloning = false;
    this.#room = options?.room;
    const start = this.length;
    try {
      if (options?.transfer) this.#moved = movable(options.transfer);
      if (isList) {
        this.#seen.meet(value);
        this.#list(Tag.Array, value as unknown[]);
      } else {
        this.value(value);
      }
      if (this.#hasReferences) this.region.bytes[start] += Tag.HasReferences;
      if (this.#attached || this.#moved.size > 0) {
        const { values = [], fresh = [] } = this.#attached ?? {};
        this.attachments = options?.postsAtOnce
          ? { values, transfer: [...this.#moved, ...fresh] }
          : snapshot(values, this.#moved, fresh);
      }
    } catch (problem) {
      throw serializationError(problem, value, name);
    } finally {
      this.#seen.clear();
      this.#hasReferences = false;
      this.#shapes = 0;
      this.#shapeUses = 0;
      this.#attached = undefined;
      this.#moved = NOTHING_MOVED;
      this.#room = undefined;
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
    else if (this.#mode === 'lenient') this.string(typeof value === 'symbol' ? String(value) : '[a function]');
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
    const known = this.#isCloning || this.#moved.has(object) ? undefined : classOf(object);
    if (known instanceof Refusal) {
      this.#refuse(known);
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
    else if (ArrayBuffer.isView(object)) this.#view(object);
    else if (this.#moved.has(object)) this.#attach(object);
    else if (SHARE in object) this.#shareable(object as Shareable);
    else if (types.isAnyArrayBuffer(object)) this.#buffer(object);
    else if (object instanceof Error || types.isNativeError(object)) this.#error(object);
    else if (mustBeBuiltIn && !keepsClassUnregistered(object)) throw changesClass(object);
    else if (Array.isArray(object)) this.#array(object);
    else if (types.isDate(object)) this.#date(object);
    else if (types.isMap(object)) this.#map(object);
    else if (types.isSet(object)) this.#list(Tag.Set, [...Set.prototype.values.call(object)]);
    else if (types.isRegExp(object)) this.#tagged(Tag.RegExp, `${object.flags}/${object.source}`);
    else if (types.isBoxedPrimitive(object) && !types.isSymbolObject(object)) this.#tagged(Tag.Boxed, object.valueOf());
    else if (isHostObject(object)) this.#attach(object);
    else this.#flatten(object);
  }

  /** Writes an instance as a plain object, unless that would lose its data. */
  #flatten(object: object): void {
    const keys = Object.keys(object);
    const loss = this.#isCloning ? undefined : lossIn(object, keys, this.#mode === 'lenient');
    if (loss) this.#refuse(loss);
    else this.#plain(object, keys);
  }

  #refuse(refusal: Refusal): void {
    if (this.#mode !== 'lenient') throw refusal;
    this.#tagged(Tag.StandIn, `[${kindOf(refusal.value)}]`);
  }

  #array(array: unknown[]): void {
    const values = denseItems(array);
    if (values === undefined) {
      this.tagged32(Tag.KeyedArray, array.length);
      this.#entries(array as never, Object.keys(array));
      return;
    }
    const numbers = typeof values[0] === 'number' && !this.#isStored ? numbersIn(values) : Numbers.NotAll;
    if (numbers === Numbers.Integers) this.integers(values as number[]);
    else if (numbers === Numbers.Fractions) this.fractions(values as number[]);
    else this.#list(Tag.Array, values);
  }

  #plain(source: object, keys: readonly string[]): void {
    const object = source as Record<string, unknown>;
    const mayBeNew = this.#shapes < SHAPES.free + this.#shapeUses / SHAPES.usesForOneMore || this.#isStored;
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
    if (keys.length > MOST_SHAPE_KEYS || this.#isStored) {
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

  #shareable(object: Shareable): void {
    if (this.#leavesProcess) {
      this.#attach(object);
      return;
    }
    const [kind, state] = object[SHARE]();
    this.#tagged(Tag.Shareable, kind);
    this.value(state);
  }

  #error(error: Error): void {
    this.#list(Tag.Error, headOf(error));
    this.#properties(propertiesOf(error));
  }

  #properties(properties: readonly Property[]): void {
    this.uint32(properties.length);
    for (const property of properties) for (const part of property) this.value(part);
  }

  #view(view: ArrayBufferView): void {
    const { buffer, byteOffset, byteLength } = view;
    const isBuffer = Buffer.isBuffer(view);
    const kind = VIEWS.indexOf(isBuffer ? 'Buffer' : Reflect.get(view, Symbol.toStringTag));
    // Only structured clone can tell whether a view follows the length of its memory.
    const mayGrow = (buffer as ArrayBuffer).resizable || ((buffer as SharedArrayBuffer).growable && !this.#isStored);
    if (kind < 0 || (!isBuffer && mayGrow) || (this.#leavesProcess && types.isSharedArrayBuffer(buffer))) {
      this.#attach(view);
    } else if (isBuffer && byteLength < buffer.byteLength && !this.#moved.has(buffer) && types.isArrayBuffer(buffer)) {
      // The rest of the memory is usually Node's pool of unrelated small buffers.
      this.binary(Tag.BufferSlice, view);
    } else {
      this.tagged32(Tag.View, kind);
      this.number(byteOffset);
      this.number((view as Uint8Array).length ?? byteLength);
      this.#object(buffer);
    }
  }

  #buffer(buffer: ArrayBufferLike): void {
    if (types.isSharedArrayBuffer(buffer) && !this.#leavesProcess) {
      const id = sharedBufferId(buffer);
      this.shared ??= new Map();
      this.shared.set(id, buffer);
      this.tagged64(Tag.SharedBuffer, id);
    } else if (types.isSharedArrayBuffer(buffer) || buffer.resizable) {
      this.#attach(buffer);
    } else if (buffer.byteLength >= LARGE_BUFFER_BYTES && !this.#isStored && !this.#hasRoomFor(buffer)) {
      // Unlike `buffer.slice()`, this does not fill the new memory with zeros first.
      const copy = new Uint8Array(new Uint8Array(buffer)).buffer;
      this.#attach(copy, Tag.CopiedBuffer);
      this.#attached?.fresh.push(copy);
      this.attachedBytes += copy.byteLength;
    } else {
      this.binary(Tag.ArrayBuffer, bytesOf(buffer));
    }
  }

  #hasRoomFor(buffer: ArrayBuffer): boolean {
    return this.#leavesProcess || this.length + buffer.byteLength < (this.#room?.() ?? 0);
  }

  /** Whether the value stays in shared memory. It then has no attachments, and takes its smallest form, not its fastest. */
  get #isStored(): boolean {
    return this.#mode === 'bytes' || this.#mode === 'exact';
  }

  get #keepsClasses(): boolean {
    return this.#mode === 'same-class' || this.#mode === 'exact';
  }

  #attach(object: object, tag: Tag = Tag.Attachment): void {
    if (this.#isStored || this.#leavesProcess) {
      const where = this.#leavesProcess ? 'cross processes' : 'be kept in shared memory';
      this.#refuse(new Refusal(object, `which cannot ${where}. ${wayOutFor(object)}`));
      return;
    }
    this.#attached ??= { values: [], fresh: [] };
    const value = this.#mode === 'lenient' && !isCloneable(object) ? `[${kindOf(object)}]` : object;
    this.tagged32(tag, this.#attached.values.push(value) - 1);
  }
}

function bytesOf(buffer: ArrayBuffer): Uint8Array {
  try {
    return new Uint8Array(buffer);
  } catch {
    throw new Refusal(
      buffer,
      'which is detached: it has been transferred already. To use it twice, leave it out of the transfer list',
    );
  }
}
