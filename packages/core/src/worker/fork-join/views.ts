// A view is lent for its own bytes, so that forks can write to the parts of one array side by side. The copy of a typed
// array has the rest of its memory too, as it was. The copy of a `Buffer` has nothing else.
import { types } from 'node:util';
import { ensureRoomForRegExp } from '../../transport/codec/stack.js';
import type { Callable } from '../loader.js';
import { bytesOf, objectsIn } from './object-graph.js';

/** Where a new view lies: the place of a lent object with the same memory, and how many bytes after that it starts. */
export type Position = readonly [place: number, offset: number];

type ViewClass = new (buffer: ArrayBufferLike, offset: number, length: number) => object;

/** The usual way to look at the same bytes through another view. */
const SAME_BYTES =
  /(?:DataView|Uint8Array|Buffer\.from)\(\s*([\w$.]+)\.buffer,\s*\1\.byteOffset,\s*\1\.(?:byteL|l)ength,?\s*\)/g;
const NAMES_MEMORY = /\.(?:buffer|byteOffset)\b|\{[^{}();]*\b(?:buffer|byteOffset)\b[^{}();]*\}\s*[=,)]/;
const namesMemory = new WeakMap<Callable, boolean>();

function isPart(object: object): object is ArrayBufferView {
  return ArrayBuffer.isView(object) && object.byteLength < object.buffer.byteLength;
}

/** Whether `fn` may look past the ends of a view in `args`. Reads leave no trace, so only its text can tell. */
export function mayLookOutside(fn: Callable, args: readonly unknown[]): boolean {
  if (!namesMemory.has(fn)) {
    ensureRoomForRegExp();
    namesMemory.set(fn, NAMES_MEMORY.test(Function.prototype.toString.call(fn).replace(SAME_BYTES, '')));
  }
  return namesMemory.get(fn) === true && objectsIn(args).some(isPart);
}

export function memoryOf(object: object): Buffer {
  return Buffer.from((bytesOf(object) as Buffer).buffer);
}

/** The views and buffers of a list of objects, by the memory that they show. */
export class Views {
  readonly #objects: readonly object[];
  readonly #byMemory = new Map<ArrayBufferLike, { place: number; bytes: Buffer }[]>();

  constructor(objects: readonly object[]) {
    this.#objects = objects;
    for (const [place, object] of objects.entries()) {
      const bytes = bytesOf(object);
      if (!bytes) continue;
      if (!this.#byMemory.has(bytes.buffer)) this.#byMemory.set(bytes.buffer, []);
      this.#byMemory.get(bytes.buffer)?.push({ place, bytes });
    }
  }

  /** The place of a typed array in each memory that has changed outside all its views. */
  writtenOutside(asLent: readonly unknown[]): number[] {
    const places: number[] = [];
    let before: object[] | undefined;
    for (const views of this.#byMemory.values()) {
      const part = views.find(({ place }) => !Buffer.isBuffer(this.#objects[place]));
      if (!part || !isPart(this.#objects[part.place])) continue;
      before ??= objectsIn(asLent);
      const expected = Buffer.from(memoryOf(before[part.place]));
      for (const { bytes } of views) expected.set(bytes, bytes.byteOffset);
      if (!expected.equals(memoryOf(part.bytes))) places.push(part.place);
    }
    return places;
  }

  positionOf(object: object): Position | undefined {
    const inner = bytesOf(object);
    if (!inner) return undefined;
    // Unrelated small `Buffer`s share Node's pool.
    const outer = this.#byMemory
      .get(inner.buffer)
      ?.find(({ place, bytes }) => !Buffer.isBuffer(this.#objects[place]) || contains(bytes, inner));
    return outer && [outer.place, inner.byteOffset - outer.bytes.byteOffset];
  }

  /** A view like `object`, of the memory here. */
  viewAt([place, offset]: Position, object: object): object {
    const { buffer, byteOffset } = bytesOf(this.#objects[place]) as Buffer;
    if (types.isArrayBuffer(object)) return buffer;
    const { length, byteLength } = object as Uint8Array;
    if (Buffer.isBuffer(object)) return Buffer.from(buffer, byteOffset + offset, length);
    return new (object.constructor as ViewClass)(buffer, byteOffset + offset, length ?? byteLength);
  }

  /** The places of views that share bytes here, but not in a copy. */
  partedByCopy(): number[] {
    const places: number[] = [];
    const isSlice = (place: number): boolean => Buffer.isBuffer(this.#objects[place]) && isPart(this.#objects[place]);
    for (const views of this.#byMemory.values()) {
      let [furthest, ...rest] = views.toSorted((a, b) => a.bytes.byteOffset - b.bytes.byteOffset);
      for (const view of rest) {
        const pair = [furthest.place, view.place];
        if (view.bytes.length > 0 && view.bytes.byteOffset < endOf(furthest.bytes) && pair.some(isSlice))
          places.push(...pair);
        if (endOf(view.bytes) > endOf(furthest.bytes)) furthest = view;
      }
    }
    return places;
  }
}

function endOf(bytes: Buffer): number {
  return bytes.byteOffset + bytes.length;
}

function contains(outer: Buffer, inner: Buffer): boolean {
  return outer.byteOffset <= inner.byteOffset && endOf(inner) <= endOf(outer);
}
