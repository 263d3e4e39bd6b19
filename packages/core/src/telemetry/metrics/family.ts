import { toEpochMs } from '../../support/clock.js';
import type { Histogram } from '../histogram.js';
import { OTHER_TASKS } from '../meters.js';
import { BUCKET_LABELS, merge } from './buckets.js';
import type { Reading } from './readings.js';
import type { Example, Witnessed } from './witness.js';

type Labels = Record<string, string>;

/** One line of a scrape, in the shape that prom-client and its successor print. */
export interface Sample {
  readonly labels: Labels;
  readonly value: number;
  readonly metricName?: string;
  readonly exemplar?: { readonly labelSet: Labels; readonly value: number; readonly timestamp: number };
}

/**
 * How the figures of several processes make one. `sum-unless-shared` is for a figure of threads or of a queue: each
 * process has its own, but the submitters of a distributed queue all report the same.
 */
export type Combining = 'sum' | 'min' | 'max' | 'sum-unless-shared';

/** One metric name, and how to get its samples for an executor. */
export interface Family {
  readonly name: string;
  readonly type: 'gauge' | 'counter' | 'histogram';
  readonly help: string;
  readonly combining: Combining;
  samples(reading: Reading, witnessed: Witnessed): Sample[];
}

/** Gives one value, or one for each set of further labels, or `undefined` where the metric does not apply. */
type Read = (reading: Reading) => number | [Labels, number][] | undefined;

function scalarSamples(reading: Reading, read: Read): Sample[] {
  const found = read(reading) ?? [];
  const values: [Labels, number][] = typeof found === 'number' ? [[{}, found]] : found;
  return values.map(([labels, value]) => ({ labels: { name: reading.executor.label, ...labels }, value }));
}

export function gauge(name: string, combining: Combining, help: string, read: Read): Family {
  return { name, type: 'gauge', help, combining, samples: (reading) => scalarSamples(reading, read) };
}

export function counter(name: string, help: string, read: Read): Family {
  return { ...gauge(name, 'sum', help, read), type: 'counter' };
}

function exemplarOf({ traceId, spanId, ms, at }: Example): Sample['exemplar'] {
  return {
    labelSet: { trace_id: traceId, span_id: spanId },
    value: Math.max(0, Math.floor(ms * 1e6) / 1e9),
    timestamp: Math.floor(toEpochMs(at)) / 1000,
  };
}

function histogramSamples(
  name: string,
  labels: Labels,
  parts: Iterable<Histogram>,
  examples?: readonly (Example | undefined)[],
): Sample[] {
  const { counts, sumMs } = merge(parts);
  const buckets = BUCKET_LABELS.map((le, bucket): Sample => {
    const sample = { metricName: `${name}_bucket`, labels: { ...labels, le }, value: counts[bucket] };
    const example = examples?.[bucket];
    return example ? { ...sample, exemplar: exemplarOf(example) } : sample;
  });
  return [
    ...buckets,
    { metricName: `${name}_sum`, labels, value: sumMs / 1000 },
    { metricName: `${name}_count`, labels, value: counts[counts.length - 1] },
  ];
}

/** A histogram in seconds: the sum of those that `read` gives. */
export function histogram(
  name: string,
  help: string,
  read: (reading: Reading) => Iterable<Histogram> | undefined,
  examples?: 'run' | 'wait',
): Family {
  const samples = (reading: Reading, witnessed: Witnessed): Sample[] => {
    const parts = read(reading);
    return parts
      ? histogramSamples(name, { name: reading.executor.label }, parts, examples && witnessed[examples])
      : [];
  };
  return { name, type: 'histogram', help, combining: 'sum', samples };
}

/** Each name costs 30 series. They are the first that an executor met, since a counter must never lose counts. */
const MOST_TIMED_NAMES = 20;

/** A histogram in seconds for each task name. */
export function histogramByTask(name: string, help: string, metric: 'run' | 'wait'): Family {
  const samples = ({ executor, probe }: Reading): Sample[] => {
    const meters = [...probe.meters.byTask];
    const groups = meters.slice(0, MOST_TIMED_NAMES).map(([task, meter]) => ({ task, parts: [meter[metric]] }));
    const others = meters.slice(MOST_TIMED_NAMES).map(([, meter]) => meter[metric]);
    if (others.length > 0) groups.push({ task: OTHER_TASKS, parts: others });
    return groups.flatMap(({ task, parts }) => histogramSamples(name, { name: executor.label, task }, parts));
  };
  return { name, type: 'histogram', help, combining: 'sum', samples };
}
