import { expect, test } from 'vitest';
import { parseNumber } from './parse-number.js';

test.each([
  ['10000', 10_000],
  ['10,000', 10_000],
  ['10 000', 10_000],
  ['10\u00a0000', 10_000],
  ['10\u202f000', 10_000],
  ["10'000", 10_000],
  ['10_000', 10_000],
  ['\ufeff  10000\t\r\n', 10_000],
  ['１０，０００', 10_000],
  ['1,00,000', 100_000],
  ['1.000.000', 1_000_000],
  ['1.234,5', 1234.5],
  ['1,234.5', 1234.5],
  ['1 234,5', 1234.5],
  ['1,5', 1.5],
  ['0,500', 0.5],
  ['.5', 0.5],
  ['1e4', 10_000],
  ['1.1k', 1100],
  ['2 M', 2_000_000],
  ['+7', 7],
  ['−7', -7],
])('%j is read as %d', (text, value) => {
  expect(parseNumber(text)).toEqual({ value });
});

test.each([
  ['50 ms', 'ms', 50],
  ['1.5s', 'ms', 1500],
  ['250 µs', 'ms', 0.25],
  ['2m', 'ms', 120_000],
  ['1m', 's', 60],
  ['500 ms', 's', 0.5],
  ['5 %', '%', 5],
  ['10k/s', '/s', 10_000],
  ['64 KB', 'kB', 64],
])('%j in a field of %s is %d', (text, unit, value) => {
  expect(parseNumber(text, { unit })).toEqual({ value });
});

test.each(['ten', '1 0', '1,2,3', '1..2', '0x10', '5 s', '-', 'Infinity', '12abc', '1/2'])('%j is refused', (text) => {
  expect(parseNumber(text).error).toMatch(/Enter a number/);
});

test('a dot that may group thousands is not guessed at', () => {
  expect(parseNumber('10.000').error).toBe('10.000 could be 10000 or 10. Write the one you mean.');
  expect(parseNumber('1.234', { integer: true }).error).toMatch(/could be 1234/);
  expect(parseNumber('1.234')).toEqual({ value: 1.234 });
});

test('a number outside the rule is told the rule', () => {
  expect(parseNumber('0', { min: 1 }).error).toBe('The least is 1.');
  expect(parseNumber('2 min', { max: 60_000, unit: 'ms' }).error).toBe('The most is 60,000 ms.');
  expect(parseNumber('2.5', { integer: true }).error).toBe('Enter a whole number.');
  expect(parseNumber('1e999').error).toBe('That number is too large.');
});

test('an empty field is fine only where it is optional', () => {
  expect(parseNumber(' ').error).toBe('Enter a number.');
  expect(parseNumber(' ', { optional: true })).toEqual({ value: undefined });
});
