// A shape is the list of an object's keys. A message spells each shape out once, so any thread can read any message;
// both sides cache what they derive from a shape, so a familiar one costs a few comparisons.
import { compile } from './compile.js';
import type { Region } from './format.js';

/** Objects with more keys than this are dictionaries, whose shapes would seldom repeat. */
export const MOST_SHAPE_KEYS = 48;
const LONGEST_SHAPE_KEY = 128;
const MOST_SHAPES = 8192;
const READ_CACHE_SIZE = 1024;
const USES_BEFORE_COMPILING = 32;

/** A definition is a hash, the length of the text, and the keys as JSON text. */
enum Definition {
  Hash = 0,
  TextLength = 4,
  Text = 8,
}

/** What a shape needs from the encoder to write an object's values. */
export interface ValueSink {
  number(value: number): void;
  string(text: string): void;
  value(value: unknown): void;
}

type ValuesWriter = (sink: ValueSink, object: object) => void;

/** With the keys as literals, V8 learns each property's place and type, and runs several times faster than a loop. */
function compileWriter(keys: readonly string[]): ValuesWriter | undefined {
  const steps = keys.map(
    (key) => `value = object[${JSON.stringify(key)}];
      if (typeof value === 'number') sink.number(value);
      else if (typeof value === 'string') sink.string(value);
      else sink.value(value);`,
  );
  return compile('sink, object', `let value; ${steps.join('')}`);
}

/** A node in the tree of key lists that the encoder has met. */
export class WriteShape {
  /** The message that last defined this shape, and the shape's index there. */
  message = 0;
  index = 0;
  #uses = 0;
  #writer: ValuesWriter | undefined;
  #definition: Buffer | undefined;
  #children: Map<string, WriteShape> | undefined;
  #lastKey: string | undefined;
  #lastChild: WriteShape | undefined;

  static #root = new WriteShape();
  static #count = 0;

  /** The shape with these keys, or `undefined` if they should be written as a dictionary. */
  static of(keys: readonly string[], mayBeNew: boolean): WriteShape | undefined {
    if (WriteShape.#count > MOST_SHAPES && mayBeNew) {
      WriteShape.#root = new WriteShape();
      WriteShape.#count = 0;
    }
    let shape: WriteShape | undefined = WriteShape.#root;
    for (let index = 0; shape && index < keys.length; index++) {
      shape = keys[index] === shape.#lastKey ? shape.#lastChild : shape.#child(keys[index], mayBeNew);
    }
    return shape;
  }

  definition(keys: readonly string[]): Buffer {
    if (this.#definition) return this.#definition;
    const text = Buffer.from(JSON.stringify(keys));
    const definition = Buffer.alloc(Definition.Text + text.length);
    const hash = text.reduce((sum, byte) => (Math.imul(sum, 31) + byte) | 0, 0);
    definition.writeInt32LE(hash, Definition.Hash);
    definition.writeInt32LE(text.length, Definition.TextLength);
    text.copy(definition, Definition.Text);
    this.#definition = definition;
    return definition;
  }

  /** The function that writes this shape's values, once the shape is common enough to have one. */
  writer(keys: readonly string[]): ValuesWriter | undefined {
    if (this.#writer === undefined && ++this.#uses === USES_BEFORE_COMPILING) this.#writer = compileWriter(keys);
    return this.#writer;
  }

  #child(key: string, mayBeNew: boolean): WriteShape | undefined {
    let child = this.#children?.get(key);
    if (!child) {
      if (!mayBeNew || key.length > LONGEST_SHAPE_KEY || key === '__proto__') return undefined;
      child = new WriteShape();
      this.#children ??= new Map();
      this.#children.set(key, child);
      WriteShape.#count++;
    }
    this.#lastKey = key;
    this.#lastChild = child;
    return child;
  }
}

/** What a shape needs from the decoder to build an object. */
export interface ValueSource {
  /** Whether later values may refer to an object, which must then exist before its values do. */
  readonly hasReferences: boolean;
  keep<T>(object: T): T;
  value(): unknown;
}

type Builder = (source: ValueSource) => object;

function compileBuilder(keys: readonly string[]): Builder | undefined {
  const literals = keys.map((key) => JSON.stringify(key));
  return compile(
    'source',
    `if (!source.hasReferences) return {${literals.map((key) => `${key}: source.value()`).join()}};
    const object = source.keep({${literals.map((key) => `${key}: null`).join()}});
    ${literals.map((key) => `object[${key}] = source.value();`).join('')}
    return object;`,
  );
}

/** Sets an own property, even one named `__proto__` or one that a frozen prototype has. */
export function setOwn(object: object, key: string, value: unknown, enumerable = true): void {
  if (enumerable && !(key in object)) (object as Record<string, unknown>)[key] = value;
  else Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

const readShapes: (ReadShape | undefined)[] = new Array(READ_CACHE_SIZE).fill(undefined);

/** A shape as the decoder knows it. */
export class ReadShape {
  /** The length of its definition in bytes. */
  readonly size: number;
  readonly #text: Uint8Array;
  readonly #keys: readonly string[];
  #uses = 0;
  #builder: Builder | undefined;

  private constructor(text: Buffer) {
    this.size = Definition.Text + text.length;
    this.#text = Uint8Array.from(text);
    this.#keys = JSON.parse(text.toString());
  }

  /** The shape whose definition starts at `at`. */
  static at({ bytes, view }: Region, at: number): ReadShape {
    const place = view.getInt32(at + Definition.Hash, true) & (READ_CACHE_SIZE - 1);
    const length = view.getInt32(at + Definition.TextLength, true);
    const start = at + Definition.Text;
    const cached = readShapes[place];
    if (cached !== undefined && cached.#text.length === length) {
      const text = cached.#text;
      let same = 0;
      while (same < length && text[same] === bytes[start + same]) same++;
      if (same === length) return cached;
    }
    const shape = new ReadShape(bytes.subarray(start, start + length));
    readShapes[place] = shape;
    return shape;
  }

  build(source: ValueSource): object {
    if (this.#builder) return this.#builder(source);
    if (++this.#uses === USES_BEFORE_COMPILING) this.#builder = compileBuilder(this.#keys);
    const object = source.keep({});
    for (const key of this.#keys) setOwn(object, key, source.value());
    return object;
  }
}
