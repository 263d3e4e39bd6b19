import { expect, test } from 'vitest';
import { timeTicks } from './time-ticks.js';

test('a time axis has two or more different labels, apart and inside it, at any width, span and moment', () => {
  for (const width of [95, 140, 200, 330, 1100]) {
    for (const span of [5_000, 60_000, 300_000, 900_000, 3_600_000, 21_600_000, 604_800_000]) {
      for (let part = 0; part < 1; part += 0.07) {
        const from = 1_700_000_000_000 + part * span;
        const ticks = timeTicks({ from, to: from + span }, width);
        const places = ticks.map(({ at }) => ((at - from) / span) * width);
        expect(ticks.length).toBeGreaterThan(1);
        expect(ticks.filter(({ label }, index) => label === ticks[index + 1]?.label)).toEqual([]);
        expect(places[1] - places[0]).toBeGreaterThan(52);
        expect(places[0]).toBeGreaterThanOrEqual(0);
        expect(places.at(-1)).toBeLessThan(width - 25);
      }
    }
  }
});

test('the ticks of a wide axis are round', () => {
  expect(timeTicks({ from: 1_000, to: 61_000 }, 300).map(({ at }) => at)).toEqual([15_000, 30_000, 45_000]);
  const week = { from: new Date(2026, 11, 10, 9).getTime(), to: new Date(2026, 11, 17, 9).getTime() };
  expect(timeTicks(week, 500)[0]).toEqual({ at: new Date(2026, 11, 11).getTime(), label: '11 Dec' });
});
