import { BUCKET_BOUNDS_MS, type Buckets, type Percentiles } from '@forkline/facts';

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

/** An immutable histogram that stores only the buckets from its fastest duration to its slowest. */
export class Durations implements Buckets {
  static readonly NONE = new Durations(0, [], 0);

  /** The first bucket in use. */
  readonly first: number;
  readonly count: number;
  readonly counts: readonly number[];
  readonly sumMs: number;

  private constructor(first: number, counts: readonly number[], sumMs: number) {
    const skipped = Math.max(counts.findIndex(Boolean), 0);
    this.first = first + skipped;
    this.counts = counts.slice(skipped, counts.findLastIndex(Boolean) + 1);
    this.count = this.counts.reduce((total, count) => total + count, 0);
    this.sumMs = sumMs;
  }

  /** The sum of `histograms`. */
  static of(...histograms: Buckets[]): Durations {
    const sum = BUCKET_BOUNDS_MS.map(() => 0);
    let sumMs = 0;
    for (const { first, counts, sumMs: ms } of histograms) {
      const length = Math.min(counts.length, sum.length - first);
      for (let index = 0; index < length; index++) sum[first + index] += counts[index];
      sumMs += ms;
    }
    return new Durations(0, sum, sumMs);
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

  /** The duration that `share` of the counts are at or below, interpolated within its bucket. */
  quantile(share: number): number | null {
    let rank = share * this.count;
    for (let bucket = this.first; bucket < this.end; bucket++) {
      const count = this.countIn(bucket);
      if (rank <= count) {
        const low = lowerBoundOf(bucket);
        const high = BUCKET_BOUNDS_MS[bucket] === Infinity ? low : BUCKET_BOUNDS_MS[bucket];
        return rounded(low + ((high - low) * rank) / count);
      }
      rank -= count;
    }
    return null;
  }

  percentiles(): Percentiles | null {
    if (this.count === 0) return null;
    const [p50, p90, p99, max] = [0.5, 0.9, 0.99, 1].map((share) => this.quantile(share) ?? 0);
    return { count: this.count, mean: rounded(this.sumMs / this.count), p50, p90, p99, max };
  }

  toJSON(): Buckets {
    return { first: this.first, counts: this.counts, sumMs: this.sumMs };
  }

  #combine(other: Durations, sign: 1 | -1): Durations {
    if (other.count === 0) return this;
    const first = Math.min(this.first, other.first);
    const counts: number[] = [];
    for (let bucket = first; bucket < Math.max(this.end, other.end); bucket++) {
      counts.push(this.countIn(bucket) + sign * other.countIn(bucket));
    }
    return new Durations(first, counts, this.sumMs + sign * other.sumMs);
  }
}
