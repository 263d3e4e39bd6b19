import { expect, test } from 'vitest';
import { testInstances } from '../../../../../test/support/instances.js';
import { registerClass } from './classes.js';
import { copy, pack, packThrown, unpack } from './parcel.js';

testInstances(
  registerClass,
  (value) => copy(value, 'value'),
  (value) => unpack(packThrown(value)),
);

test.each([
  [[{}], 'The class must be a function'],
  [[Object], 'takes a class of your own'],
  [[() => {}], 'takes a class of your own'],
  [[class {}], 'A class that has no name'],
  [[class A {}, { encode: String }], 'decode must be a function'],
  [[class A {}, { serialize: String }], '"serialize" is not an option'],
])('registerClass refuses %o', (args, message) => {
  expect(() => registerClass(...args)).toThrow(message);
});

test('two classes cannot have one name, but a class may be loaded twice', () => {
  const load = () => class Point {};
  const [first, second] = [load(), load()];
  for (const Class of [first, second]) registerClass(Class);
  expect(copy(new first(), 'value')).toBeInstanceOf(second);
  const Other = class Point extends Map {};
  expect(() => registerClass(Other)).toThrow('Another class is registered as "Point"');
  registerClass(Other, { name: 'geo.Point' });
  expect(copy(new Other(), 'value')).toBeInstanceOf(Other);
});

test.each(['same-class', 'exact'])('the mode %s refuses what would arrive as another class', (mode) => {
  class Kept {}
  registerClass(Kept);
  const kept = [new Kept(), new URL('a:b'), Object.create(null), new Map(), /a/, Buffer.from('a'), new Error('a')];
  for (const value of kept)
    expect(Object.getPrototypeOf(copy(value, 'value', { mode }))).toBe(Object.getPrototypeOf(value));
  for (const Base of [Object, Array, Map, Date]) {
    const at = new (class Lost extends Base {})();
    expect(() => pack({ at }, 'value', { mode })).toThrow(/^value\.at is a Lost, .*registerClass/);
  }
});

test('a value that leaves the process is bytes alone', () => {
  const options = { leavesProcess: true };
  const large = new Uint8Array(300_000).fill(1);
  const { bytes, ...beside } = pack([large, new URL('a:b')], 'value', options);
  expect(beside).toEqual({});
  const [copied, url] = unpack({ bytes });
  expect([Buffer.compare(copied, large), url.href]).toEqual([0, 'a:b']);
  for (const at of [new SharedArrayBuffer(1), new Int32Array(new SharedArrayBuffer(4)), new Blob([])]) {
    expect(() => pack({ at }, 'value', options)).toThrow(/^value\.at is an? \w+, which cannot cross processes/);
    expect(copy([at], 'value', { ...options, mode: 'lenient' })).toEqual([expect.stringMatching(/^\[an? /)]);
  }
});
