import { BUCKET_BOUNDS_MS, bucketOf } from '@forkline/facts/buckets';

export { BUCKET_BOUNDS_MS, bucketOf };

/** Exact counts of durations in fixed buckets. Cheap enough to be always on. */
export class Histogram {
  /** One count for each of {@link BUCKET_BOUNDS_MS}, not cumulative. */
  readonly counts = new Float64Array(BUCKET_BOUNDS_MS.length);
  count = 0;
  sumMs = 0;
  maxMs = 0;
  #recentMaxMs = 0;

  record(ms: number): void {
    this.counts[bucketOf(ms)]++;
    this.count++;
    if (ms > 0) this.sumMs += ms;
    if (ms <= this.#recentMaxMs) return;
    this.#recentMaxMs = ms;
    this.maxMs = Math.max(this.maxMs, ms);
  }

  /** The longest duration since the last call. */
  takeRecentMaxMs(): number {
    const ms = this.#recentMaxMs;
    this.#recentMaxMs = 0;
    return ms;
  }
}
