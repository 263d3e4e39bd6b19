const STEPS = [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8];

/** The inclusive upper bound of each bucket in milliseconds: ten a decade from 1 µs to 8,000 s, then `Infinity`. */
export const BUCKET_BOUNDS_MS: readonly number[] = [-3, -2, -1, 0, 1, 2, 3, 4, 5, 6]
  .flatMap((exponent) => STEPS.map((step) => Number(`${step}e${exponent}`)))
  .concat(Infinity);

const bounds = Float64Array.from(BUCKET_BOUNDS_MS);
const float = new Float32Array(1);
const floatBits = new Int32Array(float.buffer);

/** A float's exponent and top three mantissa bits name a range so narrow that it holds at most one bound. */
const RANGE_SHIFT = 20;
/** Filled on use, as filling it all would slow the import. 0 may also mean "not yet known". */
const firstBucketOfRange = new Uint8Array(2 ** (31 - RANGE_SHIFT));

function findFirstBucket(range: number): number {
  floatBits[0] = range << RANGE_SHIFT;
  let bucket = 0;
  while (bounds[bucket] < float[0]) bucket++;
  firstBucketOfRange[range] = bucket;
  return bucket;
}

/** The index in {@link BUCKET_BOUNDS_MS} of the bucket for a finite duration. */
export function bucketOf(ms: number): number {
  if (!(ms > bounds[0])) return 0;
  float[0] = ms;
  const range = floatBits[0] >> RANGE_SHIFT;
  const bucket = firstBucketOfRange[range] || findFirstBucket(range);
  return ms > bounds[bucket] ? bucket + 1 : bucket;
}

/** A histogram of durations, without the empty buckets at its ends. */
export interface Buckets {
  /** The index in {@link BUCKET_BOUNDS_MS} of the first count. */
  readonly first: number;
  readonly counts: readonly number[];
  readonly sumMs: number;
  /** No duration was longer. `null` if only the buckets tell. */
  readonly maxMs: number | null;
}

/** Estimated from buckets that are at most a third wide. `count`, `mean` and `max` are exact. */
export interface Percentiles {
  count: number;
  mean: number;
  p50: number;
  p90: number;
  p99: number;
  max: number;
}
