import { BUCKET_BOUNDS_MS, type Buckets, bucketOf, type Percentiles } from '@forkline/facts';

/** Rounds to four significant digits, which is finer than any bucket and keeps replies short. */
export function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

export function lowerBoundOf(bucket: number): number {
  return bucket === 0 ? 0 : BUCKET_BOUNDS_MS[bucket - 1];
}

/** JSON has no `Infinity`, so the last bucket is given a finite top. */
export function upperBoundOf(bucket: number): number {
  return Math.min(BUCKET_BOUNDS_MS[bucket], Number.MAX_SAFE_INTEGER);
}

function longestOf(histograms: Buckets[]): number | null {
  const used = histograms.filter(({ counts }) => counts.length > 0);
  return used.reduce<number | null>(
    (most, { maxMs }) => (most === null || maxMs == null ? null : Math.max(most, maxMs)),
    0,
  );
}

/** An immutable histogram that stores only the buckets from its fastest duration to its slowest. */
export class Durations implements Buckets {
  static readonly NONE = new Durations(0, [], 0, 0);

  /** The first bucket in use. */
  readonly first: number;
  readonly count: number;
  readonly counts: readonly number[];
  readonly sumMs: number;
  readonly maxMs: number | null;

  private constructor(first: number, counts: readonly number[], sumMs: number, maxMs: number | null) {
    const skipped = Math.max(counts.findIndex(Boolean), 0);
    this.first = first + skipped;
    this.counts = counts.slice(skipped, counts.findLastIndex(Boolean) + 1);
    this.count = this.counts.reduce((total, count) => total + count, 0);
    this.sumMs = sumMs;
    this.maxMs = this.count > 0 ? maxMs : 0;
  }

  /** The sum of `histograms`. */
  static of(...histograms: Buckets[]): Durations {
    return histograms.reduce<Durations>((sum, buckets) => sum.plus(Durations.#from(buckets)), Durations.NONE);
  }

  static #from(buckets: Buckets): Durations {
    if (buckets instanceof Durations) return buckets;
    const { first, counts, sumMs, maxMs = null } = buckets;
    const room = first >= 0 && first < BUCKET_BOUNDS_MS.length ? BUCKET_BOUNDS_MS.length - first : 0;
    return new Durations(first, counts.slice(0, room), sumMs, maxMs);
  }

  /** One past the last bucket in use. */
  get end(): number {
    return this.first + this.counts.length;
  }

  countIn(bucket: number): number {
    return bucket >= this.first && bucket < this.end ? this.counts[bucket - this.first] : 0;
  }

  plus(other: Durations): Durations {
    return this.count === 0 ? other : this.#combine(other, 1);
  }

  /** What was recorded after `earlier`, a reading of the same histograms. */
  since(earlier: Durations): Durations {
    return this.count === earlier.count ? Durations.NONE : this.#combine(earlier, -1);
  }

  /** The same counts, of which the longest is known to be `maxMs`. */
  upTo(maxMs: number): Durations {
    const isInLastBucket = this.count > 0 && bucketOf(maxMs) === this.end - 1;
    return isInLastBucket ? new Durations(this.first, this.counts, this.sumMs, maxMs) : this;
  }

  /** The duration that `share` of the counts are at or below, interpolated within its bucket. */
  quantile(share: number): number | null {
    let rank = share * this.count;
    for (let bucket = this.first; bucket < this.end; bucket++) {
      const count = this.countIn(bucket);
      if (rank <= count) {
        const low = lowerBoundOf(bucket);
        const high = Math.min(BUCKET_BOUNDS_MS[bucket], this.maxMs ?? Infinity);
        if (high === Infinity) return low;
        return share === 1 ? high : Math.min(rounded(low + ((high - low) * rank) / count), high);
      }
      rank -= count;
    }
    return null;
  }

  percentiles(): Percentiles | null {
    if (this.count === 0) return null;
    const [p50, p90, p99, max] = [0.5, 0.9, 0.99, 1].map((share) => this.quantile(share) ?? 0);
    return {
      count: this.count,
      mean: Math.min(rounded(this.sumMs / this.count), this.maxMs ?? Infinity),
      p50,
      p90,
      p99,
      max,
    };
  }

  toJSON(): Buckets {
    return { first: this.first, counts: this.counts, sumMs: this.sumMs, maxMs: this.maxMs };
  }

  #combine(other: Durations, sign: 1 | -1): Durations {
    if (other.count === 0) return this;
    const first = Math.min(this.first, other.first);
    const counts: number[] = [];
    for (let bucket = first; bucket < Math.max(this.end, other.end); bucket++) {
      counts.push(this.countIn(bucket) + sign * other.countIn(bucket));
    }
    return new Durations(first, counts, this.sumMs + sign * other.sumMs, longestOf([this, other]));
  }
}
