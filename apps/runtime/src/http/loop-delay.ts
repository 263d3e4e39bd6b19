// The delay of the event loop, under prom-client's names. Its own gauges start afresh at each scrape, so that a second
// scraper would see only part of what happened.
import { type IntervalHistogram, monitorEventLoopDelay } from 'node:perf_hooks';
import { Gauge, type Registry } from 'prom-client';

const PERIOD_MS = 15_000;
const SPREAD: Record<string, (histogram: IntervalHistogram) => number> = {
  min: ({ min }) => min,
  mean: ({ mean }) => mean,
  stddev: ({ stddev }) => stddev,
  p50: (histogram) => histogram.percentile(50),
  p90: (histogram) => histogram.percentile(90),
  p99: (histogram) => histogram.percentile(99),
};

function replaceGauge(registers: Registry[], figure: string, help: string, readMs: () => number): void {
  const name = `nodejs_eventloop_lag_${figure}_seconds`;
  for (const register of registers) register.removeSingleMetric(name);
  new Gauge({
    name,
    help,
    registers,
    collect() {
      this.set(readMs() / 1_000);
    },
  });
}

/** The one process metric that the alert rules need. */
export function registerLongestDelay(registers: Registry[], readMs: () => number): void {
  replaceGauge(registers, 'max', 'The longest delay of the event loop in the last minute.', readMs);
}

/** Returns a function that stops the measuring. */
export function registerDelaySpread(registers: Registry[]): () => void {
  const histogram = monitorEventLoopDelay();
  const read = (): number[] => Object.values(SPREAD).map((of) => (histogram.count > 0 ? of(histogram) / 1e6 : 0));
  let latest: number[] | undefined;
  const timer = setInterval(() => {
    latest = read();
    histogram.reset();
  }, PERIOD_MS).unref();
  histogram.enable();
  for (const [index, figure] of Object.keys(SPREAD).entries()) {
    const help = `The ${figure} of the event loop's delay over 15 s.`;
    replaceGauge(registers, figure, help, () => (latest ?? read())[index]);
  }
  return () => {
    clearInterval(timer);
    histogram.disable();
  };
}
