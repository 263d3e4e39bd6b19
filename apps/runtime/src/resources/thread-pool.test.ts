import { expect, test } from 'vitest';
import { sharesOfPool } from './thread-pool.js';

const sharesOf = (size, until, ...calls) =>
  sharesOfPool(
    calls.map(([madeAt, endedAt]) => ({ madeAt, endedAt })),
    size,
    until,
  );

test('a quick call that waited behind slow ones is not blamed for its wait', () => {
  const shares = sharesOf(2, 110, [0, 10], [0, 60], [0, 100], [1, 62], [2, Infinity], [3, 101]);
  expect(shares).toEqual([0, 50 / 200, 90 / 200, 2 / 200, 48 / 200, 1 / 200]);
});

test('nothing is timed until a call has ended', () => {
  expect(sharesOf(4, 100, [0, Infinity], [1, Infinity])).toEqual([0, 0]);
});
