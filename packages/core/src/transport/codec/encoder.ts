import { types } from 'node:util';
import { type Attachments, isCloneable, isHostPrototype, movable, snapshot } from './attachments.js';
import { headOf, propertiesOf } from './error-parts.js';
import { Tag, VIEWS } from './format.js';
import { kindOf, Refusal, serializationError } from './refusal.js';
import { denseItems, MOST_SHAPE_KEYS, WriteShape } from './shapes.js';
import { SHARE, type Shareable, type SharedBuffers, sharedBufferId } from './shared.js';
import { Writer } from './writer.js';

export interface EncodeOptions {
  /** Buffers and ports to move rather than copy. */
  readonly transfer?: readonly object[] | undefined;
  /** Leaves the attachments as they are, unchecked, for a caller that posts them at once. */
  readonly postsAtOnce?: boolean;
  /** How many bytes of shared memory wait for the message. Large buffers that fit are written into it. */
  readonly room?: () => number;
  /**
   * - `lenient`: what cannot be copied becomes a short description. For thrown values, which must arrive.
   * - `bytes`: refuses what would need an attachment. For values kept in shared memory.
   * - `exact`: as `bytes`, and also refuses what a copy would change, such as an instance of a class.
   */
  readonly mode?: 'lenient' | 'bytes' | 'exact' | undefined;
}

/** From this size, a buffer is copied once and the copy moves, unless there is `room` for it. */
const LARGE_BUFFER_BYTES = 256 * 1024;
/** Up to this many objects, a scan finds a repeat faster than a `Map`. */
const MOST_SCANNED = 24;
const NOTHING_MOVED: ReadonlySet<object> = new Set();

let messages = 0;
let spare: Encoder | undefined;

/** Writes values as `structuredClone` would copy them, but keeps `Buffer`s, whole errors and shareables. */
export class Encoder extends Writer {
  /** Set by `encode`, when the value needs them. */
  attachments: Attachments | undefined;
  shared: SharedBuffers | undefined;
  #mode: EncodeOptions['mode'];
  #room: EncodeOptions['room'];
  #moved = NOTHING_MOVED;
  #attached: { values: unknown[]; fresh: object[] } | undefined;
  readonly #scanned: unknown[] = new Array(MOST_SCANNED).fill(undefined);
  #indexes: Map<unknown, number> | undefined;
  #objects = 0;
  #shapes = 0;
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
    this.#room = options?.room;
    try {
      if (options?.transfer) this.#moved = movable(options.transfer);
      if (isList) {
        this.#isRepeat(value);
        this.#items(value as unknown[]);
      } else {
        this.#value(value);
      }
      if (this.#attached || this.#moved.size > 0) {
        const { values = [], fresh = [] } = this.#attached ?? {};
        this.attachments = options?.postsAtOnce
          ? { values, transfer: [...this.#moved, ...fresh] }
          : snapshot(values, this.#moved, fresh);
      }
    } catch (problem) {
      throw serializationError(problem, value, name);
    } finally {
      for (let index = Math.min(this.#objects, MOST_SCANNED) - 1; index >= 0; index--) this.#scanned[index] = undefined;
      this.#objects = 0;
      this.#shapes = 0;
      this.#indexes = undefined;
      this.#attached = undefined;
      this.#moved = NOTHING_MOVED;
      this.#room = undefined;
    }
  }

  #value(value: unknown): void {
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
    this.#value(value);
  }

  /** Writes a reference if `object` was met before. Otherwise gives it the next index. */
  #isRepeat(object: unknown): boolean {
    const count = this.#objects;
    let index = -1;
    if (count < MOST_SCANNED) {
      for (let place = 0; place < count; place++) if (this.#scanned[place] === object) index = place;
      if (index < 0) this.#scanned[count] = object;
    } else {
      this.#indexes ??= new Map(this.#scanned.map((known, place) => [known, place]));
      index = this.#indexes.get(object) ?? -1;
      if (index < 0) this.#indexes.set(object, count);
    }
    if (index < 0) this.#objects++;
    else this.tagged32(Tag.Reference, index);
    return index >= 0;
  }

  #object(object: object): void {
    if (this.#isRepeat(object)) return;
    if (Array.isArray(object)) this.#array(object);
    else if (Object.getPrototypeOf(object) === Object.prototype) this.#plain(object as Record<string, unknown>);
    else this.#special(object);
  }

  #array(array: unknown[]): void {
    if (this.#mode === 'exact' && array.constructor !== Array) throw new Refusal(array);
    const values = denseItems(array);
    if (values) {
      this.#items(values);
    } else {
      this.tagged32(Tag.KeyedArray, array.length);
      this.#entries(array as never, Object.keys(array));
    }
  }

  #items(items: readonly unknown[]): void {
    const { length } = items;
    this.tagged32(Tag.Array, length);
    for (let index = 0; index < length; index++) this.#value(items[index]);
  }

  #plain(object: Record<string, unknown>): void {
    const keys = Object.keys(object);
    const shape = keys.length <= MOST_SHAPE_KEYS ? WriteShape.of(keys) : undefined;
    if (!shape) {
      this.byte(Tag.Dictionary);
      this.#entries(object, keys);
      return;
    }
    if (shape.message === this.#message) {
      this.tagged32(Tag.KnownShape, shape.index);
    } else {
      shape.message = this.#message;
      shape.index = this.#shapes++;
      this.byte(Tag.NewShape);
      this.raw(shape.definition(keys));
    }
    for (let index = 0; index < keys.length; index++) this.#value(object[keys[index]]);
  }

  #entries(object: Record<string, unknown>, keys: readonly string[]): void {
    this.uint32(keys.length);
    for (const key of keys) {
      this.string(key);
      this.#value(object[key]);
    }
  }

  #special(object: object): void {
    if (ArrayBuffer.isView(object)) this.#view(object);
    else if (this.#moved.has(object)) this.#attach(object);
    else if (SHARE in object) this.#shareable(object as Shareable);
    else if (types.isAnyArrayBuffer(object)) this.#buffer(object);
    else if (object instanceof Error || types.isNativeError(object)) this.#error(object);
    else if (this.#mode === 'exact' && !EXACT_CLASSES.has(object.constructor)) throw new Refusal(object);
    else if (types.isDate(object)) this.tagged64(Tag.Date, Date.prototype.getTime.call(object));
    else if (types.isMap(object)) this.#collection(Tag.Map, [...Map.prototype.entries.call(object)].flat());
    else if (types.isSet(object)) this.#collection(Tag.Set, [...Set.prototype.values.call(object)]);
    else if (types.isRegExp(object)) this.#tagged(Tag.RegExp, `${object.flags}/${object.source}`);
    else if (types.isBoxedPrimitive(object) && !types.isSymbolObject(object)) this.#tagged(Tag.Boxed, object.valueOf());
    else if (isHostPrototype(Object.getPrototypeOf(object))) this.#attach(object);
    else this.#plain(object as Record<string, unknown>);
  }

  #collection(tag: Tag, values: readonly unknown[]): void {
    this.tagged32(tag, values.length);
    for (const value of values) this.#value(value);
  }

  #shareable(object: Shareable): void {
    const [kind, state] = object[SHARE]();
    this.#tagged(Tag.Shareable, kind);
    this.#value(state);
  }

  #error(error: Error): void {
    this.#collection(Tag.Error, headOf(error));
    const properties = propertiesOf(error);
    this.uint32(properties.length);
    for (const property of properties) for (const part of property) this.#value(part);
  }

  #view(view: ArrayBufferView): void {
    const { buffer, byteOffset, byteLength } = view;
    const isBuffer = Buffer.isBuffer(view);
    const kind = VIEWS.indexOf(isBuffer ? 'Buffer' : Reflect.get(view, Symbol.toStringTag));
    // Only structured clone can tell whether a view follows the length of its memory.
    const mayGrow = (buffer as ArrayBuffer).resizable || ((buffer as SharedArrayBuffer).growable && this.#mayAttach);
    if (kind < 0 || (!isBuffer && mayGrow)) {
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
    if (types.isSharedArrayBuffer(buffer)) {
      const id = sharedBufferId(buffer);
      this.shared ??= new Map();
      this.shared.set(id, buffer);
      this.tagged64(Tag.SharedBuffer, id);
    } else if (buffer.resizable) {
      this.#attach(buffer);
    } else if (buffer.byteLength >= LARGE_BUFFER_BYTES && this.#mayAttach && !this.#hasRoomFor(buffer)) {
      // Unlike `buffer.slice()`, this does not fill the new memory with zeros first.
      const copy = new Uint8Array(new Uint8Array(buffer)).buffer;
      this.#attach(copy, Tag.CopiedBuffer);
      this.#attached?.fresh.push(copy);
    } else {
      this.binary(Tag.ArrayBuffer, bytesOf(buffer));
    }
  }

  #hasRoomFor(buffer: ArrayBuffer): boolean {
    return this.length + buffer.byteLength < (this.#room?.() ?? 0);
  }

  get #mayAttach(): boolean {
    return this.#mode === undefined || this.#mode === 'lenient';
  }

  #attach(object: object, tag: Tag = Tag.Attachment): void {
    if (!this.#mayAttach) throw new Refusal(object, 'which cannot be kept in shared memory');
    this.#attached ??= { values: [], fresh: [] };
    const value = this.#mode === 'lenient' && !isCloneable(object) ? `[${kindOf(object)}]` : object;
    this.tagged32(tag, this.#attached.values.push(value) - 1);
  }
}

const EXACT_CLASSES: ReadonlySet<unknown> = new Set([Date, Map, Set, RegExp]);

function bytesOf(buffer: ArrayBuffer): Uint8Array {
  try {
    return new Uint8Array(buffer);
  } catch {
    throw new Refusal(buffer, 'which is detached: it has been transferred already');
  }
}
