import assert from 'node:assert/strict';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cloneable, layoutOf } from '../../../../../test/support/values.js';
import { volume } from '../../../../../test/support/volume.js';
import { SerializationError } from '../../errors.js';
import { copyWords } from './format.js';
import { copy, pack } from './parcel.js';

const expectAsCloned = (value: unknown) =>
  assert.deepEqual(layoutOf(copy(value, 'value')), layoutOf(structuredClone(value)));

test('fuzz: any cloneable value comes back as structuredClone gives it', () => {
  const { FUZZ_SEED = 1, FUZZ_RUNS = volume(600, 3000) } = process.env;
  fc.assert(fc.property(cloneable, expectAsCloned), { seed: Number(FUZZ_SEED), numRuns: Number(FUZZ_RUNS) });
});

test('fuzz: a shape that is seen often enough to be compiled reads the same', () => {
  const repeated = fc.property(cloneable, (value) => {
    expectAsCloned(Array.from({ length: 40 }, () => structuredClone(value)));
  });
  fc.assert(repeated, { seed: 2, numRuns: volume(40, 200) });
});

test('more shapes than the caches hold, in one message', () => {
  expectAsCloned(Array.from({ length: 20_000 }, (_, index) => ({ [`key${index % 10_000}`]: index })));
});

test('fuzz: an object that comes after too many shapes reads the same', () => {
  const others = Array.from({ length: 40 }, (_, index) => ({ [`key${index}`]: index }));
  const key = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', '7', '"\\\n', '\ud800', 'toJSON'));
  const entries = fc.array(fc.tuple(key, fc.oneof(cloneable, fc.double(), fc.string({ unit: 'binary' }))));
  const late = fc.property(entries, (pairs) => {
    const object = Object.fromEntries(pairs);
    expectAsCloned([others, { ...object }, Object.assign(object, { self: object })]);
  });
  fc.assert(late, { seed: 3, numRuns: volume(150, 500) });
});

test('integers of every length read the same in an object that comes after too many shapes', () => {
  const integers = [2 ** 31 - 1, ...Array.from({ length: 12 }, (_, power) => 10 ** power)];
  expectAsCloned(
    Array.from({ length: 40 }, (_, at) => [at, ...integers].map((n) => ({ [`k${at}`]: n - 1, n, m: -n }))),
  );
});

test('short strings of a length that is seen often enough to be compiled read the same', () => {
  const ofEachLength = (code) =>
    Array.from({ length: 33 }, (_, n) => String.fromCharCode(code, 97, 255).repeat(11).slice(0, n));
  expectAsCloned(Array.from({ length: 300 }, (_, index) => [ofEachLength(index % 256), ofEachLength(0xd7a0 + index)]));
});

test.each([
  ['an array of the greatest length', Object.assign([], { 4294967294: 1 })],
  ['an array with as many holes as names', Object.assign(new Array(2), { 0: 1, name: 2 })],
  [
    'a subclass of Map that overrides its iterator',
    new (class extends Map {
      *[Symbol.iterator]() {}
    })([[1, 2]]),
  ],
  ['symbol keys and hidden properties', Object.defineProperty({ [Symbol()]: 1 }, 'hidden', { value: 2 })],
  ['a view that follows a resizable buffer', new Uint8Array(new ArrayBuffer(4, { maxByteLength: 8 }))],
  ['a list a thousand deep', Array.from({ length: 1000 }).reduce((next) => ({ next }), null)],
  ['an empty large buffer beside a full one', [new ArrayBuffer(0), new Uint8Array(300_000).fill(1)]],
  ['a long array with a name', Object.assign(new Array(600).fill(1), { name: '... 600 more items' })],
  ['a long array with a hole', Object.assign(new Array(600).fill(1, 1), { 0: 1, 601: 2 })],
  ['a long array with an undefined', [...new Array(600).fill(1), undefined]],
  ['a long array of a subclass', class List extends Array {}.from(new Array(600).fill(0.5))],
  [
    'arrays of numbers',
    [
      [1, -(2 ** 31), 2 ** 31 - 1],
      [1, -0],
      [0, 2 ** 31],
      [1, 0.5, Number.NaN],
      [1, '2'],
    ],
  ],
  ['many objects, then repeats', ((rows) => [rows, rows.toReversed(), {}])(Array.from({ length: 99 }, () => [1]))],
  ['a subclass of Date after a fake one', ((Day) => [Object.create(Day.prototype), new Day(5)])(class extends Date {})],
  ['values of another realm', runInNewContext('[{ a: [1] }, new Date(5), new Map([[1, {}]]), new (class {})()]')],
  ['short strings of each length', Array.from({ length: 35 }, (_, n) => ['é'.repeat(n), `${'a'.repeat(n)}\ud800`])],
  [
    'keys that JSON would escape, after too many shapes',
    [...Array.from({ length: 40 }, (_, n) => `key${n}`), '\\', '\n', '中', '"'].map((key) => ({ a: 1, [key]: key })),
  ],
  [
    'buffers on both sides of the size that is copied another way',
    [8191, 8192, 100_001].map((length) => Uint8Array.from({ length }, (_, index) => index % 251)),
  ],
  ['two large values in a row', ['a', 'b'].map((letter) => letter.repeat(5_000_000))],
])('%s comes back as structuredClone gives it', (_, value) => {
  expectAsCloned(value);
});

test('an object of a class with its own toStringTag keeps its Buffers and shared references', () => {
  class Money {
    get [Symbol.toStringTag]() {
      return 'Money';
    }
  }
  const currency = { code: 'NOK' };
  const price = Object.assign(new Money(), { currency, raw: Buffer.from('1') });
  const copied = copy({ price, currency }, 'value');
  expect(copied.price).toStrictEqual({ currency, raw: Buffer.from('1') });
  expect(copied.price.currency).toBe(copied.currency);
});

test('a Buffer stays a Buffer, and does not bring the rest of its pool', () => {
  for (const buffer of [Buffer.from('pooled'), Buffer.alloc(0), Buffer.alloc(9, 1), Buffer.alloc(300_000, 2)]) {
    const copied = copy(buffer, 'value');
    expect([Buffer.isBuffer(copied), copied.equals(buffer)]).toEqual([true, true]);
  }
  expect(pack(Buffer.from('pooled'), 'value').bytes.byteLength).toBeLessThan(16);
});

test.each([0, 48, 49, 2047, 2048, 5001])('%i words are copied to their place, and no others', (count) => {
  const from = Int32Array.from({ length: count + 9 }, (_, index) => -1 - index).subarray(2);
  const to = new Int32Array(new SharedArrayBuffer(4 * (count + 8)), 4);
  copyWords(from, 3, count, to, 2);
  expect([...to]).toEqual([0, 0, ...from.subarray(3, 3 + count), 0, 0, 0, 0, 0]);
});

test('a value that is stored takes a byte for each small integer', () => {
  expect(pack(new Array(1000).fill(7), 'value', { mode: 'bytes' }).bytes.byteLength).toBeLessThan(1010);
});

test('a view that follows growable shared memory still does', () => {
  const memory = new SharedArrayBuffer(4, { maxByteLength: 8 });
  const copied = copy(new Uint8Array(memory), 'value');
  memory.grow(8);
  expect(copied.length).toBe(8);
});

test('a getter runs once, and may itself use the codec', () => {
  let reads = 0;
  const value = {
    get a() {
      return copy({ a: ++reads, b: 0 }, 'inner');
    },
    b: { a: 5, b: 6 },
  };
  expect(copy(value, 'value')).toEqual({ a: { a: 1, b: 0 }, b: { a: 5, b: 6 } });
});

test.each([0, 40])('a getter that changes its object, after %i shapes, loses nothing that is still there', (count) => {
  const others = Array.from({ length: count }, (_, index) => ({ [`key${index}`]: index }));
  const object = {
    get first() {
      delete this.gone;
      this.changed = 'new';
      return 1;
    },
    gone: 2,
    changed: 'old',
  };
  expect(copy([others, object, 'end'], 'value')).toEqual([others, { first: 1, changed: 'new' }, 'end']);
});

test.each([4, 600])('a getter that resizes its array of %i items does not shift what follows', (length) => {
  for (const change of [-1, 1]) {
    const items = Array.from({ length }, () => 0);
    items[0] = Object.defineProperty({}, 'size', { enumerable: true, get: () => (items.length += change) });
    const copied = copy({ items, after: 'end' }, 'value');
    expect([copied.items.length, copied.after]).toEqual([length, 'end']);
  }
});

test.each([
  [{ a: [0, () => {}] }, 'value.a[1] is a function'],
  [{ 'odd key': Symbol() }, 'value["odd key"] is a symbol'],
  [new Map([['k', new WeakMap()]]), 'value.get("k") is a WeakMap'],
  [new Set([1, Promise.resolve()]), 'value.values()[1] is a Promise'],
  [Array.from({ length: 100_000 }).reduce((next) => [next], null), 'nested too deeply'],
])('what cannot be copied is named: $1', (value, message) => {
  expect(() => pack(value, 'value')).toThrow(SerializationError);
  expect(() => pack(value, 'value')).toThrow(message);
  expectAsCloned({ after: ['a refusal'] });
});
