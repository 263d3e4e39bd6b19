import type { LatencyQuery, SeriesQuery } from '../api/inputs.js';
import { Durations, lowerBoundOf, upperBoundOf } from '../history/durations.js';
import type { ExecutorHistory } from '../history/executor-history.js';
import { COUNTERS, GAUGES, perSecond, utilisationOf } from '../history/step.js';
import { epochMs } from '../history/times.js';
import type { LatencyView, SeriesView } from '../views/index.js';

const MOST_COLUMNS = 60;

export function seriesView({ series }: ExecutorHistory, { windowMs, after = 0 }: SeriesQuery): SeriesView {
  const chart = series.chart(windowMs);
  const steps = chart.steps.filter((step) => Math.round(epochMs(step.to)) > after);
  const view = {
    stepMs: chart.stepMs,
    at: steps.map((step) => Math.round(epochMs(step.to))),
    utilisation: steps.map((step) => utilisationOf(step)),
    waitP50: steps.map(({ wait }) => wait.quantile(0.5)),
    waitP99: steps.map(({ wait }) => wait.quantile(0.99)),
    runP50: steps.map(({ run }) => run.quantile(0.5)),
    runP99: steps.map(({ run }) => run.quantile(0.99)),
  } as SeriesView;
  for (const name of GAUGES) view[name] = steps.map(({ figures }) => figures[name]);
  for (const name of COUNTERS) view[name] = steps.map((step) => perSecond(step.figures[name], step));
  return view;
}

function bucketsOf({ first, end }: Durations): number[] {
  return Array.from({ length: end - first }, (_, offset) => first + offset);
}

function histogramOf(total: Durations): Omit<LatencyView, 'heatMap'> {
  return {
    buckets: bucketsOf(total).map((bucket) => ({
      minMs: lowerBoundOf(bucket),
      maxMs: upperBoundOf(bucket),
      count: total.countIn(bucket),
    })),
    percentiles: total.percentiles(),
  };
}

export function latencyView(histories: ExecutorHistory[], { name, metric, windowMs }: LatencyQuery): LatencyView {
  if (name !== undefined) {
    const histograms = histories.flatMap(({ probe }) => probe.meters.byTask.get(name)?.[metric] ?? []);
    return { ...histogramOf(Durations.of(...histograms)), heatMap: null };
  }
  // Columns sit on multiples of their width, so that a cell keeps its count from one query to the next.
  const unitMs = windowMs > 300_000 ? 10_000 : 1_000;
  const stepMs = Math.ceil(windowMs / MOST_COLUMNS / unitMs) * unitMs;
  const lastAt = Math.ceil(epochMs() / stepMs) * stepMs;
  const columns = Array.from({ length: Math.ceil(windowMs / stepMs) }, () => Durations.NONE);
  for (const step of histories.flatMap(({ series }) => series.steps(windowMs))) {
    const column = columns.length - 1 - Math.floor((lastAt - epochMs((step.from + step.to) / 2)) / stepMs);
    if (column >= 0) columns[column] = columns[column].plus(step[metric]);
  }
  const total = columns.reduce((sum, column) => sum.plus(column));
  const at = columns.map((_, column) => lastAt - (columns.length - 1 - column) * stepMs);
  const counts = columns.map((column) => bucketsOf(total).map((bucket) => column.countIn(bucket)));
  return { ...histogramOf(total), heatMap: { stepMs, at, counts } };
}
