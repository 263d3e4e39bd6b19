import { Histogram } from '@forkline/core/backend';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Durations } from './durations.js';
import { Series, TICK_MS } from './series.js';
import { COUNTERS, GAUGES } from './step.js';

function recorded(values: number[], histogram = new Histogram()) {
  for (const value of values) histogram.record(value);
  return Durations.of(histogram);
}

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
    const histogram = new Histogram();
    const before = recorded(first, histogram);
    const { mean: _, ...expected } = recorded(second).percentiles();
    expect(recorded(second, histogram).since(before).percentiles()).toMatchObject(expected);
  });
  fc.assert(property, { seed: 2 });
});

test('two hours of readings leave one hour of exact totals in a bounded number of steps', () => {
  const run = new Histogram();
  const reading = (tick: number) => ({
    at: tick * TICK_MS,
    stats: Object.fromEntries([...COUNTERS.map((name) => [name, tick]), ...GAUGES.map((name) => [name, tick % 7])]),
    run: recorded([3], run),
    wait: Durations.NONE,
    lag: Durations.NONE,
    busyMsByThread: new Map([[1, (tick * TICK_MS) / 2]]),
  });
  const series = new Series(reading(0));
  for (let tick = 1; tick <= 28_800; tick++) series.add(reading(tick));
  expect(series.chart(Infinity).steps.length).toBeLessThan(365);
  expect(series.chart(300_000).steps).toHaveLength(300);
  expect(series.total(3_600_000)).toMatchObject({
    figures: { succeeded: 14_400, queued: 6 },
    run: { count: 14_400 },
    busyMs: 1_800_000,
  });
  expect(series.total(1_000).figures.succeeded).toBe(4);
});
