import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BUCKET_BOUNDS_MS, bucketOf } from './histogram.js';

test('a duration lands in the first bucket that holds it, also at each bound', () => {
  const nearBounds = BUCKET_BOUNDS_MS.slice(0, -1).flatMap((bound) =>
    [1 - 1e-15, 1, 1 + 1e-15].map((by) => bound * by),
  );
  const anywhere = fc.sample(fc.double({ min: -1, max: 1e9, noNaN: true }), { seed: 1, numRuns: 2000 });
  for (const ms of [...nearBounds, ...anywhere, ...nearBounds]) {
    expect([ms, bucketOf(ms)]).toEqual([ms, BUCKET_BOUNDS_MS.findIndex((bound) => ms <= bound)]);
  }
});
