import type { ExecutorKind, SeriesView, StartView } from '@forkline/runtime/views/index';
import {
  formatCompact,
  formatDuration,
  formatPercent,
  formatRate,
  type Mark,
  type Series,
  TimeChart,
} from '@forkline/ui';
import { type ComponentProps, memo, type ReactNode } from 'react';
import { frameOnShow } from '../data/feed';
import { HOUR_MS, useStarts } from '../data/past';
import { useSeries } from '../data/series';
import { Loaded } from './loaded';
import { workersOf } from './workers';

type Chart = Pick<ComponentProps<typeof TimeChart>, 'title' | 'note' | 'series' | 'format' | 'scale'>;

/** Keeps a line that is flat at zero from hiding the others. */
const ifAny = (series: Series): Series[] => (series.values.some(Boolean) ? [series] : []);

const percentiles = (title: string, p50: Series['values'], p99: Series['values']): Chart => ({
  title,
  format: formatDuration,
  scale: 'log',
  series: [
    { label: 'p50', tone: 'p50', values: p50 },
    { label: 'p99', tone: 'p99', values: p99 },
  ],
});

/** A queue in Redis can only be looked at now and then. */
const peaksOf = (kind: ExecutorKind): string => (kind === 'distributed' ? 'sampled' : 'peaks');

const CHARTS = {
  throughput: (data: SeriesView): Chart => ({
    title: 'Throughput',
    format: formatRate,
    series: [
      { label: 'Succeeded', tone: 'succeeded', values: data.succeeded, look: 'area' },
      ...ifAny({ label: 'Failed', tone: 'failed', values: data.failed }),
      ...ifAny({ label: 'Cancelled', tone: 'cancelled', values: data.cancelled, look: 'dashed' }),
      ...ifAny({ label: 'Rejected', tone: 'rejected', values: data.rejected, look: 'dashed' }),
    ],
  }),
  queue: (data: SeriesView, kind: ExecutorKind): Chart => ({
    title: 'Queue depth',
    note: peaksOf(kind),
    format: formatCompact,
    scale: 'count',
    series: [
      { label: 'Queued', tone: 'queued', values: data.queued, look: 'area' },
      ...ifAny({ label: 'Scheduled, sampled', tone: 'scheduled', values: data.scheduled, look: 'dashed' }),
    ],
  }),
  threads: (data: SeriesView, kind: ExecutorKind): Chart => ({
    title: workersOf(kind).title,
    note: peaksOf(kind),
    format: formatCompact,
    scale: 'count',
    series: [
      { label: 'Active', tone: 'running', values: data.activeThreads, look: 'area' },
      { label: 'In pool, sampled', tone: 'muted', values: data.poolSize, look: 'dashed' },
    ],
  }),
  utilisation: (data: SeriesView, kind: ExecutorKind): Chart => ({
    title: 'Utilisation',
    note: kind === 'distributed' ? 'sampled' : undefined,
    format: formatPercent,
    series: [{ label: 'Busy', tone: 'running', values: data.utilisation, look: 'area' }],
  }),
  wait: (data: SeriesView): Chart => percentiles('Queue wait', data.waitP50, data.waitP99),
  run: (data: SeriesView): Chart => percentiles('Run time', data.runP50, data.runP99),
  latency: (data: SeriesView): Chart => ({
    title: 'Latency p99',
    format: formatDuration,
    scale: 'log',
    series: [
      { label: 'Wait', tone: 'queued', values: data.waitP99 },
      { label: 'Run', tone: 'running', values: data.runP99 },
    ],
  }),
  forks: (data: SeriesView): Chart => ({
    title: 'Forks',
    format: formatRate,
    series: [{ label: 'Forked', tone: 'name-1', values: data.forks, look: 'area' }],
  }),
  steals: (data: SeriesView): Chart => ({
    title: 'Steals',
    format: formatRate,
    series: [{ label: 'Stolen', tone: 'p90', values: data.steals, look: 'area' }],
  }),
};

const LAYOUTS = {
  threadsOnly: { charts: ['threads', 'utilisation'], columns: 'grid-cols-2' },
  brief: { charts: ['throughput', 'queue', 'threads', 'latency'], columns: 'grid-cols-2 @4xl:grid-cols-4' },
  briefForkJoin: { charts: ['throughput', 'steals', 'threads', 'latency'], columns: 'grid-cols-2 @4xl:grid-cols-4' },
  full: {
    charts: ['throughput', 'queue', 'threads', 'run', 'wait', 'utilisation'],
    columns: '@lg:grid-cols-2 @4xl:grid-cols-3',
  },
  fullForkJoin: {
    charts: ['throughput', 'queue', 'threads', 'forks', 'run', 'wait', 'utilisation', 'steals'],
    columns: '@lg:grid-cols-2 @4xl:grid-cols-4',
  },
} as const;

function marksOf({ kind, startedAt, release }: StartView): Mark[] {
  if (kind === 'start') return [];
  return [{ at: startedAt, label: kind === 'release' ? (release ?? kind) : kind, isMajor: kind === 'release' }];
}

interface ExecutorChartsProps {
  executor: string;
  kind: ExecutorKind;
  windowMs: number;
  /** `threadsOnly` is for threads whose tasks cannot be seen. */
  size: 'brief' | 'full' | 'threadsOnly';
}

/** Memoised: frames come four times as often as the steps that these draw. */
export const ExecutorCharts = memo(function ExecutorCharts({
  executor,
  kind,
  windowMs,
  size,
}: ExecutorChartsProps): ReactNode {
  const { charts, columns } =
    LAYOUTS[kind === 'fork-join' && size !== 'threadsOnly' ? (`${size}ForkJoin` as const) : size];
  const marks = useStarts(windowMs)?.flatMap(marksOf);
  return (
    <div className="@container min-h-33">
      <Loaded query={useSeries(executor, windowMs)}>
        {(data) => {
          // The last step of a long window may have ended before the latest release began.
          const shownAt = frameOnShow()?.at ?? Date.now();
          const to = windowMs > HOUR_MS ? shownAt : (data.at.at(-1) ?? shownAt);
          return (
            <div className={`grid gap-x-3 gap-y-4 @lg:gap-x-6 ${columns}`}>
              {charts.map((chart) => (
                <TimeChart
                  key={chart}
                  {...CHARTS[chart](data, kind)}
                  marks={marks}
                  times={data.at}
                  range={{ from: to - windowMs, to }}
                  height={size === 'brief' ? 100 : 132}
                />
              ))}
            </div>
          );
        }}
      </Loaded>
    </div>
  );
});
