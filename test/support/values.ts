import { Blob } from 'node:buffer';
import { types } from 'node:util';
import fc from 'fast-check';

const VIEW_CLASSES = [
  ...[Uint8Array, Int8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
];

const anyUnit = fc.integer({ min: 0, max: 0xffff }).map(String.fromCharCode);
const latinUnit = fc.integer({ min: 0, max: 0xff }).map(String.fromCharCode);
const text = fc.oneof(
  fc.string(),
  ...[anyUnit, latinUnit].map((unit) => fc.string({ unit, maxLength: 40, size: 'max' })),
);
const key = fc.oneof(
  { weight: 3, arbitrary: fc.constantFrom('a', 'b', 'id', '0', '7', '', '__proto__', 'constructor', 'toString') },
  { weight: 1, arbitrary: fc.constantFrom('"};throw 1;//', '\u2028', '\\', '-1', '4294967295', 'k'.repeat(129)) },
  { weight: 2, arbitrary: text },
);
const memory = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => bytes.buffer);
const views = fc.tuple(memory, fc.array(fc.tuple(fc.constantFrom(...VIEW_CLASSES), fc.nat(2), fc.nat(2))));

const leaf = fc.oneof(
  fc.constantFrom(
    undefined,
    null,
    true,
    false,
    -0,
    Number.NaN,
    Infinity,
    127,
    128,
    -1,
    2 ** 31 - 1,
    2 ** 31,
    -(2 ** 31),
  ),
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  text,
  fc.date(),
  fc.constantFrom(/a\/[/]b/giu, /(?:)/, /\n./dsy),
  fc.oneof(fc.boolean(), fc.double(), text, fc.bigInt()).map(Object),
  memory,
  views.map(([buffer, parts]) => parts.map(([View, at, length]) => new View(buffer, 8 * at, length))),
  fc.nat(9).map((length) => new ArrayBuffer(length, { maxByteLength: 16 })),
  text.map((content) => new Blob([content])),
);

class Point {
  get inherited() {
    return 1;
  }
}

const define = (target: object, entries: [string, unknown][]) => {
  for (const [name, value] of entries) {
    Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
};

const { tree } = fc.letrec((tie) => {
  const entries = fc.array(fc.tuple(key, tie('tree')), { maxLength: 6 });
  const items = fc.array(tie('tree'), { maxLength: 6 });
  const blank = fc.constantFrom(
    () => ({}),
    () => ({}),
    () => Object.create(null),
    () => new Point(),
    () => new Array(3),
    () => [1, 2],
    () => Object.fromEntries(Array.from({ length: 47 }, (_, index) => [`key${index}`, {}])),
  );
  return {
    tree: fc.oneof(
      { maxDepth: 3 },
      leaf,
      items,
      fc.tuple(blank, entries).map(([make, pairs]) => define(make(), pairs)),
      fc.array(fc.tuple(tie('tree'), tie('tree')), { maxLength: 4 }).map((pairs) => new Map(pairs)),
      items.map((members) => new Set(members)),
    ),
  };
});

function childrenOf(value: object): unknown[] {
  if (ArrayBuffer.isView(value)) return [value.buffer];
  if (value instanceof Map) return [...value].flat();
  return value instanceof Set ? [...value] : Object.values(value);
}

/** Every object in `root`, in an order that depends only on its structure. */
function objectsIn(root: unknown): object[] {
  const found = new Set([root].filter((value) => Object(value) === value) as object[]);
  for (const object of found) {
    if (object instanceof Blob) continue;
    for (const child of childrenOf(object)) if (Object(child) === child) found.add(child as object);
  }
  return [...found];
}

/** Values that `structuredClone` accepts, with shared references and cycles. */
export const cloneable = fc
  .tuple(tree, fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 3 }))
  .map(([value, links]) => {
    const root = [value];
    const objects = objectsIn(root);
    const lists = objects.filter(Array.isArray);
    for (const [from, to] of links) lists[from % lists.length].push(objects[to % objects.length]);
    return root.length > 1 ? root : value;
  });

function contentOf(object): unknown {
  if (ArrayBuffer.isView(object)) return [object.byteOffset, object.byteLength];
  if (object instanceof ArrayBuffer) return [Buffer.from(object).toString('latin1'), object.maxByteLength];
  if (object instanceof Blob) return object.size;
  if (object instanceof RegExp) return String(object);
  if (object instanceof Date || types.isBoxedPrimitive(object)) return object.valueOf();
  return [Object.keys(object), Array.isArray(object) && object.length];
}

/** `root` as a flat list, which equals another's only if classes, key order, holes and shared references all do. */
export function layoutOf(root: unknown) {
  const objects = objectsIn(root);
  const indexes = new Map(objects.map((object, index) => [object as unknown, [index]]));
  const name = (value: unknown) => indexes.get(value) ?? value;
  const rows = objects.map((object) => [
    Object.getPrototypeOf(object)?.constructor.name,
    contentOf(object),
    object instanceof Blob ? [] : childrenOf(object).map(name),
  ]);
  return [name(root), rows];
}
