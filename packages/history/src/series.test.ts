import { BUCKET_BOUNDS_MS, bucketOf } from '@forkline/facts';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { volume } from '../../../test/support/volume.js';
import { Durations } from './durations.js';
import { Series, TICK_MS } from './series.js';
import { perSecond, stepFrom } from './step.js';

function recorded(values: number[]) {
  const counts = BUCKET_BOUNDS_MS.map(() => 0);
  for (const value of values) counts[bucketOf(value)]++;
  return Durations.of({ first: 0, counts, sumMs: values.reduce((sum, value) => sum + value) });
}

const tickStep = (tick: number) =>
  stepFrom({
    from: (tick - 1) * TICK_MS,
    to: tick * TICK_MS,
    figures: { succeeded: 1, queued: tick % 7 },
    run: recorded([3]).toJSON(),
    busyMs: TICK_MS / 2,
  });

const someDurations = fc.array(fc.double({ min: 0.002, max: 1e6, noNaN: true }), { minLength: 1 });

test('a percentile is within a third of the true value', () => {
  const property = fc.property(someDurations, fc.constantFrom(0.5, 0.9, 0.99, 1), (values, share) => {
    const exact = values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
    expect(Math.abs(recorded(values).quantile(share) / exact - 1)).toBeLessThan(0.334);
  });
  fc.assert(property, { seed: 1 });
});

test('the difference of two readings is what was recorded between them', () => {
  const property = fc.property(someDurations, someDurations, (first, second) => {
    const before = recorded(first);
    const { mean: _, ...expected } = recorded(second).percentiles();
    expect(
      recorded([...first, ...second])
        .since(before)
        .percentiles(),
    ).toMatchObject(expected);
  });
  fc.assert(property, { seed: 2 });
});

test('two hours of readings leave one hour of exact totals in a bounded number of steps', () => {
  const series = new Series();
  for (let tick = 1; tick <= 28_800; tick++) series.add(tickStep(tick));
  expect(series.after(0).length).toBeLessThan(665);
  expect(series.periods(1_000, series.endsAt - 300_000)).toHaveLength(300);
  expect(series.total(3_600_000)).toMatchObject({
    figures: { succeeded: 14_400, queued: 6 },
    run: { count: 14_400 },
    busyMs: 1_800_000,
  });
  expect(series.total(1_000).figures.succeeded).toBe(4);
});

test('a chart has a column for each second of a stall, and none that a quarter of a second stands for', () => {
  const series = new Series();
  for (let tick = 1; tick <= 4; tick++) series.add(tickStep(tick));
  series.add(stepFrom({ from: 1_000, to: 1_250, figures: { failed: 1, poolSize: 2 } }));
  series.add(stepFrom({ from: 1_250, to: 5_000, figures: { succeeded: 15, poolSize: 2 } }));
  const rates = ({ end, step }) => [end, ...['succeeded', 'failed'].map((name) => perSecond(step.figures[name], step))];
  expect(series.columns(1_000, 0).map(rates)).toEqual([
    [1_000, 4, 0],
    [2_000, 3.75, 0.25],
    [3_000, 4, 0],
    [4_000, 4, 0],
    [5_000, 4, 0],
  ]);
  expect(series.columns(1_000, 3_000).map(({ end, step }) => [end, step.figures.poolSize])).toEqual([
    [4_000, 2],
    [5_000, 2],
  ]);
});

test('a copy that catches up at any intervals counts every step once', () => {
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 2_000 }), { minLength: 1, maxLength: 6 }), (gaps) => {
    const [series, copy] = [new Series(), new Series()];
    let ticks = 0;
    for (const gap of gaps) {
      for (let left = gap; left > 0; left--) series.add(tickStep(++ticks));
      for (const step of series.after(copy.endsAt)) copy.add(step);
    }
    expect(copy.total(3_600_000).figures.succeeded).toBe(ticks);
  });
  fc.assert(property, { seed: 3, numRuns: volume(5, 15) });
});
