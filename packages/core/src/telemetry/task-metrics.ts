// The application's own counters and histograms. Each thread has its own prom-client, so a thread sends what it has
// counted since the last time, and the thread that made its pool adds that up. A total then outlives any thread.
import { acrossCopies } from '../support/copies.js';

/** One series. Only those of a histogram have a name of their own. */
export interface Sample {
  readonly metricName?: string;
  readonly labels: Record<string, string>;
  readonly value: number;
}

/** What a metric of prom-client gives. */
export interface MetricValues {
  readonly name: string;
  readonly help: string;
  readonly type: string;
  readonly values: readonly Sample[];
}

export interface ClientMetric {
  readonly name: string;
  readonly type: string;
  readonly collect?: unknown;
  get(): Promise<MetricValues>;
}

const REGISTRY_FILE = /[\\/](?:prom-client|@prometheus-io[\\/]client)[\\/]lib[\\/]registry\.js$/;

/** By metric, and then by series. */
const totals = acrossCopies('taskMetrics', () => new Map<string, MetricValues & { series: Map<string, Sample> }>());

/** The same for the same metric, though an OpenMetrics registry takes `_total` off a counter's name in place. */
export function metricKey({ name, type }: Pick<MetricValues, 'name' | 'type'>): string {
  return `${type} ${type === 'counter' ? name.replace(/_total$/, '') : name}`;
}

export function seriesKey({ metricName = '', labels }: Sample): string {
  const names = Object.keys(labels).sort();
  return JSON.stringify([metricName, ...names.map((name) => [name, String(labels[name])])]);
}

export function addSamples(series: Map<string, Sample>, samples: Iterable<Sample>): void {
  for (const sample of samples) {
    const key = seriesKey(sample);
    const known = series.get(key);
    series.set(key, { ...(known ?? sample), value: (known?.value ?? 0) + sample.value });
  }
}

interface ClientRegistry {
  getMetricsAsArray(): ClientMetric[];
}

let moduleCache: NodeJS.Require['cache'] | undefined;

/** The default registry of each prom-client that this thread has loaded. */
export function defaultRegistries(): ClientRegistry[] {
  moduleCache ??= process.getBuiltinModule('node:module').createRequire(process.execPath).cache;
  return Object.keys(moduleCache)
    .filter((file) => file.endsWith('registry.js') && REGISTRY_FILE.test(file))
    .flatMap((file) => moduleCache?.[file]?.exports.globalRegistry ?? []);
}

/**
 * The counters and histograms in those registries. One with a `collect` is left out: it reads its figure from
 * elsewhere, often the same place on every thread.
 */
export function defaultMetrics(registries: ClientRegistry[] = defaultRegistries()): ClientMetric[] {
  return registries
    .flatMap((registry) => registry.getMetricsAsArray())
    .filter((metric) => (metric.type === 'counter' || metric.type === 'histogram') && 'labels' in metric)
    .filter((metric) => !metric.collect);
}

/** Adds what a thread has counted. */
export function addTaskMetrics(increases: readonly MetricValues[]): void {
  for (const metric of increases) {
    const total = totals.get(metricKey(metric)) ?? { ...metric, values: [], series: new Map() };
    totals.set(metricKey(metric), total);
    addSamples(total.series, metric.values);
  }
}

/** All that the threads below this one have counted. */
export function taskMetrics(): MetricValues[] {
  return [...totals.values()].map(({ series, ...metric }) => ({ ...metric, values: [...series.values()] }));
}
