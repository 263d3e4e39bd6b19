import { expect, test } from 'vitest';
import { roughSize } from './rough-size.js';

test('adds up text, bytes and the items of lists', () => {
  const rows = Array.from({ length: 1_000 }, (_, id) => ({ id, name: 'x'.repeat(12) }));
  expect(roughSize({ text: 'x'.repeat(500), image: Buffer.alloc(4_000), rows, none: [] })).toBe(24_500);
});

test("runs none of the application's code, and ends in a cycle", () => {
  const fail = () => expect.unreachable();
  const value = Object.defineProperty({ proxy: new Proxy({}, { ownKeys: fail }) }, 'lazy', {
    get: fail,
    enumerable: true,
  });
  expect(roughSize(Object.assign(value, { self: value }))).toBe(72);
});
