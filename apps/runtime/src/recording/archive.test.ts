import { expect, test } from 'vitest';
import { leftOutAt } from './archive.js';

test('past 200 processes, those that ended first are said to be left out', () => {
  const brief = Array.from({ length: 202 }, (_, index) => ({ from: 10 * index + 1, changedAt: 10 * index + 5 }));
  const processes = [{ from: 0, changedAt: 9_000 }, ...brief].map((process) => ({ ...process, until: 10_000 }));
  expect(leftOutAt(processes, 1_985)).toBe(null);
  expect(leftOutAt(processes, 9_000)).toEqual({ most: 200, untilAt: 25 });
});
