import { BUCKET_BOUNDS_MS, bucketOf, type Histogram } from '../histogram.js';

const LONGEST_BOUND_MS = 500_000;

function isExported(ms: number): boolean {
  return ms === Infinity || (ms <= LONGEST_BOUND_MS && /^(1|2\.5|5)e/.test(ms.toExponential()));
}

/** Prometheus pays for each series, so it gets three of the meters' ten buckets a decade. */
const exportedBoundsMs = BUCKET_BOUNDS_MS.filter(isExported);
const exportedBucketOfFine = BUCKET_BOUNDS_MS.map((fine) => exportedBoundsMs.findIndex((bound) => bound >= fine));

/** The `le` label of each exported bucket, in seconds. */
export const BUCKET_LABELS: readonly string[] = exportedBoundsMs.map((ms) =>
  ms === Infinity ? '+Inf' : String(Number((ms / 1000).toPrecision(2))),
);

/** The index in {@link BUCKET_LABELS} of the bucket for a duration. */
export function exportedBucketOf(ms: number): number {
  return exportedBucketOfFine[bucketOf(ms)];
}

/** Adds histograms up into one cumulative count for each of {@link BUCKET_LABELS}. */
export function merge(histograms: Iterable<Histogram>): { counts: Float64Array; sumMs: number } {
  const counts = new Float64Array(BUCKET_LABELS.length);
  let sumMs = 0;
  for (const histogram of histograms) {
    sumMs += histogram.sumMs;
    for (let fine = 0; fine < histogram.counts.length; fine++) {
      counts[exportedBucketOfFine[fine]] += histogram.counts[fine];
    }
  }
  for (let bucket = 1; bucket < counts.length; bucket++) counts[bucket] += counts[bucket - 1];
  return { counts, sumMs };
}
