import { createHistogram } from 'node:perf_hooks';

// biome-ignore format: a table
const PERCENTILES = {
  p0_001: 0.001, p0_01: 0.01, p0_1: 0.1, p1: 1, p2_5: 2.5, p10: 10, p25: 25, p50: 50,
  p75: 75, p90: 90, p97_5: 97.5, p99: 99, p99_9: 99.9, p99_99: 99.99, p99_999: 99.999,
};
const MICROSECONDS_PER_MS = 1_000;

/** Figures in milliseconds. */
export type HistogramSummary = Record<'average' | 'mean' | 'stddev' | 'min' | 'max' | keyof typeof PERCENTILES, number>;

/** The times of a pool's tasks. Both summaries are `null` if `recordTiming` is off. */
export interface PiscinaHistogram {
  readonly runTime: HistogramSummary;
  readonly waitTime: HistogramSummary;
  resetRunTime(): void;
  resetWaitTime(): void;
}

/** Durations, kept to a microsecond. */
export class Durations {
  readonly #histogram = createHistogram();

  get totalMs(): number {
    const { mean, count } = this.#histogram;
    return count === 0 ? 0 : (mean * count) / MICROSECONDS_PER_MS;
  }

  record(ms: number): void {
    this.#histogram.record(Math.max(1, Math.round(ms * MICROSECONDS_PER_MS)));
  }

  reset(): void {
    this.#histogram.reset();
  }

  summary(): HistogramSummary {
    const { mean, stddev, min, max } = this.#histogram;
    const figures = [
      ...Object.entries({ average: mean, mean, stddev, min, max }),
      ...Object.entries(PERCENTILES).map(([key, rank]) => [key, this.#histogram.percentile(rank)] as const),
    ];
    return Object.fromEntries(figures.map(([key, value]) => [key, value / MICROSECONDS_PER_MS])) as HistogramSummary;
  }
}
