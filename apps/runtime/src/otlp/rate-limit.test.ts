import { expect, test } from 'vitest';
import { TraceBudget } from './rate-limit.js';

const taken = (budget: TraceBudget, time: number, nameOf: (index: number) => string) =>
  Array.from({ length: 5_000 }, (_, index) => budget.take(nameOf(index), time)).filter(Boolean).length;

test('a name gets a burst and then a steady rate, whatever other names do', () => {
  const budget = new TraceBudget();
  expect([0, 1_000, 60_000].map((time) => taken(budget, time, () => 'flood'))).toEqual([1_000, 200, 1_000]);
  expect(budget.take('rare', 60_000)).toBe(true);
});

test('names past the limit share one budget', () => {
  expect(taken(new TraceBudget(), 0, String)).toBe(200 + 1_000);
});
