import {
  COUNTERS,
  chartStepMs,
  Durations,
  GAUGES,
  lowerBoundOf,
  periodEnd,
  TICK_MS,
  upperBoundOf,
} from '@forkline/history';
import type { LatencyQuery, SeriesQuery } from '../api/inputs.js';
import { groupBy, type Part, type Scope } from '../processes/scope.js';
import type { LatencyView, SeriesView } from '../views/index.js';
import { durationsIn, gaugeOf, type PartStep, rateOf, utilisationIn } from './sums.js';

const MOST_COLUMNS = 60;

/** By how many whole periods the clock of a part's host is ahead. */
function shiftOf({ member: { clockAheadMs = 0 } }: Part, stepMs: number): number {
  return Math.round(clockAheadMs / stepMs) * stepMs;
}

/** What `parts` did in each finished period of the last `windowMs`, by the end of the period, oldest first. */
export function periodsOf(parts: Part[], windowMs: number, after: number): [number, PartStep[]][] {
  const stepMs = chartStepMs(windowMs);
  const ends = (some: Part[]): number[] =>
    some.flatMap((part) => (part.executor.series.endsAt ? [part.executor.series.endsAt - shiftOf(part, stepMs)] : []));
  // A reader never asks for a period again, so one is finished only when every live process has got past it.
  const liveEnds = ends(parts.filter(({ member, executor }) => member.state === 'live' && executor.isLive));
  const untilAt = liveEnds.length > 0 ? Math.min(...liveEnds) : Math.max(0, ...ends(parts)) + stepMs;
  const from = Math.max(untilAt - windowMs, after);
  const steps = parts.flatMap((part) => {
    const shiftMs = shiftOf(part, stepMs);
    return part.executor.series
      .columns(stepMs, from + shiftMs)
      .map(({ end, step }) => ({ ...part, step, end: end - shiftMs }));
  });
  const periods = [...groupBy(steps, ({ end }) => end)];
  return periods.filter(([at]) => at < untilAt).sort(([a], [b]) => a - b);
}

/** The live executors of a name, and those of processes that are gone, whose past is part of the whole. */
function withPast(scope: Scope, name: string): Part[] {
  const parts = scope.onRecord(name).filter(({ member, executor }) => executor.isLive || member.state === 'gone');
  return parts.length > 0 ? parts : scope.named(name);
}

/** The highest total of a gauge in a period. A process and the one that replaced it were not there together. */
function highestIn(steps: PartStep[], name: (typeof GAUGES)[number]): number | null {
  if (steps.every(({ member }) => member.state !== 'gone')) return gaugeOf(steps, name);
  const startOf = ({ member, step }: PartStep): number => step.from - (member.clockAheadMs ?? 0);
  const covers = (at: number) => (part: PartStep) =>
    startOf(part) <= at && at - startOf(part) < part.step.to - part.step.from;
  const totals = steps.flatMap((part) => gaugeOf(steps.filter(covers(startOf(part))), name) ?? []);
  return totals.length > 0 ? Math.max(...totals) : null;
}

/** For rates that are added up: a process that was there for only part of a period did nothing in the rest. */
function overWhole(steps: PartStep[], stepMs: number): PartStep[] {
  return steps.map((part) => {
    const { from, to } = part.step;
    const isPart = steps.length > 1 && to - from < stepMs - 1.5 * Math.max(TICK_MS, stepMs / 100);
    return isPart ? { ...part, step: { ...part.step, from: to - stepMs } } : part;
  });
}

export function seriesView(scope: Scope, { executor, windowMs, after = 0 }: SeriesQuery): SeriesView {
  const stepMs = chartStepMs(windowMs);
  const periods = periodsOf(withPast(scope, executor), windowMs, after);
  const column = <Value>(read: (steps: PartStep[]) => Value): Value[] => periods.map(([, steps]) => read(steps));
  const [wait, run] = [column((steps) => durationsIn(steps, 'wait')), column((steps) => durationsIn(steps, 'run'))];
  const view = {
    stepMs,
    at: periods.map(([at]) => at),
    utilisation: column(utilisationIn),
    waitP50: wait.map((durations) => durations.quantile(0.5)),
    waitP99: wait.map((durations) => durations.quantile(0.99)),
    runP50: run.map((durations) => durations.quantile(0.5)),
    runP99: run.map((durations) => durations.quantile(0.99)),
  } as SeriesView;
  for (const name of GAUGES) Object.assign(view, { [name]: column((steps) => highestIn(steps, name)) });
  for (const name of COUNTERS)
    view[name] = column((steps) => rateOf(overWhole(steps, stepMs), (figures) => figures[name]));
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

export function latencyView(scope: Scope, { executor, name, metric, windowMs }: LatencyQuery): LatencyView {
  const parts = scope.onRecord(executor);
  if (name !== undefined) {
    const histograms = parts.flatMap(
      (part) => part.executor.snapshot.taskNames.find((task) => task.name === name)?.[metric] ?? [],
    );
    return { ...histogramOf(Durations.of(...histograms)), heatMap: null };
  }
  // Columns sit on multiples of their width, so that a cell keeps its count from one query to the next.
  const unitMs = chartStepMs(windowMs);
  const stepMs = Math.ceil(windowMs / MOST_COLUMNS / unitMs) * unitMs;
  const lastAt = Math.ceil(scope.at / stepMs) * stepMs;
  const cells = Array.from({ length: Math.ceil(windowMs / stepMs) }, (): Durations[] => []);
  const at = cells.map((_, column) => lastAt - (cells.length - 1 - column) * stepMs);
  const from = at.map((end) => end - stepMs);
  const steps = parts.flatMap((part) =>
    part.executor.series.steps(windowMs).map((step) => ({ step, shiftMs: shiftOf(part, stepMs) })),
  );
  for (const { step, shiftMs } of steps) {
    // Another host's clock may still be a little ahead.
    const column = cells.length - 1 - Math.max((lastAt + shiftMs - periodEnd(step, stepMs)) / stepMs, 0);
    if (column < 0 || step[metric].count === 0) continue;
    cells[column].push(step[metric]);
    // A task can end on its thread just before one reading, and be collected after it.
    from[column] = Math.min(from[column], Math.floor(step.from - shiftMs - TICK_MS));
  }
  const columns = cells.map((each) => Durations.of(...each));
  const total = Durations.of(...columns);
  const counts = columns.map((column) => bucketsOf(total).map((bucket) => column.countIn(bucket)));
  return { ...histogramOf(total), heatMap: { stepMs, from, at, counts } };
}
