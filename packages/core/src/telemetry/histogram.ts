import { BUCKET_BOUNDS_MS, bucketOf } from '@forkline/facts/buckets';

export { BUCKET_BOUNDS_MS, bucketOf };

/** Exact counts of durations in fixed buckets. Cheap enough to be always on. */
export class Histogram {
  /** One count for each of {@link BUCKET_BOUNDS_MS}, not cumulative. */
  readonly counts = new Float64Array(BUCKET_BOUNDS_MS.length);
  count = 0;
  sumMs = 0;

  record(ms: number): void {
    this.counts[bucketOf(ms)]++;
    this.count++;
    if (ms > 0) this.sumMs += ms;
  }
}
