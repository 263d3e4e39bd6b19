import { SerializationError } from '../../errors.js';
import { inThisRealm } from '../../support/realm.js';
import { setTrueFrames } from '../../support/true-frames.js';
import { fromState, withClass } from './classes.js';
import { type ErrorHead, errorFrom } from './error-parts.js';
import { type Region, Tag, VIEWS } from './format.js';
import { NOWHERE, Reader } from './reader.js';
import { MOST_SHAPE_KEYS, ReadShape, setOwn, type ValueSource } from './shapes.js';
import { adoptSharedBuffer, reviveShareable } from './shared.js';

/** Finds the `SharedArrayBuffer`s that a message names by id. */
export interface SharedLookup {
  get(id: number): SharedArrayBuffer | undefined;
}

/** Stands in for the `decode` of every registered class. */
export type Reviver = (name: string, state: unknown) => unknown;

type ViewClass = new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayBufferView;

const MOST_OBJECTS_KEPT = 1024;

/** Reads what an `Encoder` wrote. The value that it gives shares no memory with the region. */
class Decoder extends Reader implements ValueSource {
  hasReferences = false;
  revive: Reviver = fromState;
  #attachments: readonly unknown[] | undefined;
  #shared: SharedLookup | undefined;
  #objects: unknown[] = [];
  #objectCount = 0;
  readonly #shapes: ReadShape[] = [];
  #shapeCount = 0;

  open(region: Region, at: number, attachments?: readonly unknown[], shared?: SharedLookup): void {
    this.region = region;
    this.at = at;
    this.#attachments = attachments;
    this.#shared = shared;
  }

  /** Lets go of the message, so that a resting decoder keeps nothing alive. */
  close(): void {
    this.open(NOWHERE, 0);
    this.hasReferences = false;
    if (this.#objectCount > MOST_OBJECTS_KEPT) this.#objects = [];
    else for (let index = 0; index < this.#objectCount; index++) this.#objects[index] = undefined;
    this.#objectCount = 0;
    this.#shapeCount = 0;
  }

  /** Gives `object` the next index. It must be called before the object's contents are read. */
  keep<T>(object: T): T {
    if (this.hasReferences) this.#objects[this.#objectCount++] = object;
    return object;
  }

  /** The whole message. */
  root(): unknown {
    const tag: Tag = this.region.bytes[this.at++];
    this.hasReferences = tag >= Tag.HasReferences && tag < Tag.SmallInteger;
    return this.value(this.hasReferences ? tag - Tag.HasReferences : tag);
  }

  value(tag: Tag = this.region.bytes[this.at++]): unknown {
    if (tag >= Tag.SmallInteger) return tag - Tag.SmallInteger;
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Int32:
        return this.region.view.getInt32(this.skip(4), true);
      case Tag.Float64:
        return this.float64();
      case Tag.ShortString:
        return this.shortString();
      case Tag.Array:
        return this.#array();
      case Tag.NewShape:
        return this.#newShape().build(this);
      case Tag.KnownShape:
        return this.#shapes[this.uint32()].build(this);
      case Tag.Date:
        return this.keep(new Date(this.float64()));
      default:
        return this.#rare(tag);
    }
  }

  #rare(tag: Tag): unknown {
    switch (tag) {
      case Tag.ShortWideString:
        return this.shortWideString();
      case Tag.Integers:
        return this.keep(this.integers());
      case Tag.Fractions:
        return this.keep(this.fractions());
      case Tag.Latin1String:
        return this.text('latin1', this.uint32());
      case Tag.Utf16String:
        return this.text('utf16le', 2 * this.uint32());
      case Tag.BigInt: {
        const digits = this.value() as string;
        return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
      }
      case Tag.Reference:
        return this.#objects[this.uint32()];
      case Tag.KeyedArray:
        return this.#entries(new Array(this.uint32()), this.uint32());
      case Tag.Dictionary:
        return this.#dictionary();
      case Tag.Json:
        return this.#json();
      case Tag.Map: {
        const map = this.keep(new Map());
        for (let left = this.uint32(); left > 0; left -= 2) map.set(this.value(), this.value());
        return map;
      }
      case Tag.Set: {
        const set = this.keep(new Set());
        for (let left = this.uint32(); left > 0; left--) set.add(this.value());
        return set;
      }
      case Tag.Error:
        return this.#error();
      case Tag.Instance:
        return this.#properties(withClass(this.value() as string, this.value() as object));
      case Tag.NoPrototype:
        return Object.setPrototypeOf(this.value(), null);
      default: {
        const index = this.#objectCount;
        this.keep(undefined);
        const leaf = this.#leaf(tag);
        if (this.hasReferences) this.#objects[index] = leaf;
        return leaf;
      }
    }
  }

  /** An object that cannot contain itself, and so can be made after its contents. */
  #leaf(tag: Tag): unknown {
    switch (tag) {
      case Tag.RegExp: {
        const text = this.value() as string;
        const slash = text.indexOf('/');
        return Object.assign(new RegExp(text.slice(slash + 1), text.slice(0, slash)), { lastIndex: this.value() });
      }
      case Tag.Boxed:
        return Object(this.value());
      case Tag.ArrayBuffer:
        return this.arrayBuffer();
      case Tag.BufferSlice:
        return Buffer.from(this.binary());
      case Tag.View:
        return this.#view();
      case Tag.SharedBuffer:
        return this.#sharedBuffer();
      case Tag.Shareable:
        return reviveShareable(this.value() as string, this.value());
      case Tag.EncodedInstance:
        return this.revive(this.value() as string, this.value());
      case Tag.StandIn:
        return this.value();
      case Tag.Attachment:
        return this.#attachment();
      case Tag.CopiedBuffer:
        // V8 weighs its young buffers only when one is allocated. Those that only arrive would force full collections.
        new ArrayBuffer(1);
        return this.#attachment();
      default:
        throw new Error(`its bytes hold the unknown tag ${tag}`);
    }
  }

  #attachment(): unknown {
    if (!this.#attachments) throw new Error('a part of it did not arrive');
    return inThisRealm(this.#attachments[this.uint32()]);
  }

  #array(): unknown[] {
    const length = this.uint32();
    const array = this.keep(new Array(length));
    for (let index = 0; index < length; index++) array[index] = this.value();
    return array;
  }

  #newShape(): ReadShape {
    const shape = ReadShape.at(this.region, this.at);
    this.at += shape.size;
    this.#shapes[this.#shapeCount++] = shape;
    return shape;
  }

  #entries(object: object, count: number): object {
    this.keep(object);
    for (let left = count; left > 0; left--) setOwn(object, this.value() as string, this.value());
    return object;
  }

  #dictionary(): object {
    const count = this.uint32();
    if (count <= MOST_SHAPE_KEYS) return this.#entries({}, count);
    // Without a prototype, an object is a hash table from the start, and no key can meet a setter.
    const object = this.keep(Object.create(null));
    for (let left = count; left > 0; left--) object[this.value() as string] = this.value();
    return Object.setPrototypeOf(object, Object.prototype);
  }

  #json(): object {
    const object = this.keep(JSON.parse(this.text('latin1', this.uint32())));
    for (let key = this.value(); key !== undefined; key = this.value()) object[key as string] = this.value();
    return object;
  }

  #error(): Error {
    const head = Array.from({ length: this.uint32() }, () => this.value());
    const error = this.#properties(this.keep(errorFrom(head as unknown as ErrorHead)));
    setTrueFrames(error, this.value());
    return error;
  }

  #properties<T extends object>(object: T): T {
    for (let left = this.uint32(); left > 0; left--) {
      setOwn(object, this.value() as string, this.value(), this.value() as boolean);
    }
    return object;
  }

  #view(): ArrayBufferView {
    const kind = VIEWS[this.uint32()];
    const offset = this.value() as number;
    const length = this.value() as number;
    const buffer = this.value() as ArrayBufferLike;
    if (kind === 'Buffer') return Buffer.from(buffer, offset, length);
    return new (Reflect.get(globalThis, kind) as ViewClass)(buffer, offset, length);
  }

  #sharedBuffer(): SharedArrayBuffer {
    const id = this.float64();
    const buffer = this.#shared?.get(id);
    if (!buffer) throw new Error('it refers to shared memory that this thread has not been given');
    adoptSharedBuffer(id, buffer);
    return inThisRealm(buffer);
  }
}

let spare: Decoder | undefined;

/** Reads the message that starts at byte `at`. Throws `SerializationError`. */
export function decode(
  region: Region,
  at: number,
  attachments?: readonly unknown[],
  shared?: SharedLookup,
  revive: Reviver = fromState,
): unknown {
  const decoder = spare ?? new Decoder();
  spare = undefined;
  decoder.open(region, at, attachments, shared);
  decoder.revive = revive;
  try {
    return decoder.root();
  } catch (cause) {
    throw new SerializationError(
      `A value could not be read on this thread: ${(cause as Error | undefined)?.message ?? cause}`,
      { cause },
    );
  } finally {
    decoder.close();
    spare = decoder;
  }
}
