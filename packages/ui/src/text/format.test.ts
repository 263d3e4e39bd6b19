import { expect, test } from 'vitest';
import { formatBytes, formatClock, formatDuration, formatPercent, formatRate, formatRelative } from './format.js';

test.each([
  [0, '0 ms'],
  [0.0042, '4.2 µs'],
  [0.9996, '1 ms'],
  [12.34, '12.3 ms'],
  [999.6, '1 s'],
  [59_990, '1 min'],
  [90_000, '1 min 30 s'],
  [3_599_900, '1 h'],
  [90_000_000, '1 d 1 h'],
  [null, '–'],
])('%d ms reads %s', (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});

test('figures carry their unit and never round up to a thousand of it', () => {
  const sizes = [0, 999, 2 ** 20 - 1, 64 * 2 ** 20, 12_340_000, 4 * 2 ** 30];
  expect(sizes.map(formatBytes)).toEqual(['0 B', '999 B', '1 MB', '64 MB', '11.8 MB', '4 GB']);
  expect([formatRate(0.26), formatRate(999_900)]).toEqual(['0.3/s', '1M/s']);
});

test('a small share is not shown as none', () => {
  expect([formatPercent(0), formatPercent(0.001), formatPercent(0.5)]).toEqual(['0%', '<1%', '50%']);
});

test('times read as the local clock, or as a distance from now', () => {
  const time = new Date(2030, 0, 1, 9, 5, 7, 42).getTime();
  expect([formatClock(time), formatClock(time + 0.5, 4)]).toEqual(['09:05:07', '09:05:07.0425']);
  expect([formatRelative(time + 5000, time), formatRelative(time - 120_000, time)]).toEqual(['in 5 s', '2 min ago']);
});
