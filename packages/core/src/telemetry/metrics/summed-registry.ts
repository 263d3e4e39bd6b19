import {
  addSamples,
  type ClientMetric,
  defaultMetrics,
  type MetricValues,
  metricKey,
  type Sample,
  taskMetrics,
} from '../task-metrics.js';

/** The ways to read a whole registry. Both go by its `getMetricsAsArray`. */
const READERS = ['metrics', 'getMetricsAsJSON'] as const;

type Registry = Record<(typeof READERS)[number], (...args: unknown[]) => unknown> & {
  getMetricsAsArray(): ClientMetric[];
};

/** A metric whose values are those of the tasks plus those of `parts`. */
function summed(fromTasks: MetricValues, parts: ReadonlySet<ClientMetric>): ClientMetric {
  const metric = {
    name: fromTasks.name,
    type: fromTasks.type,
    async get() {
      const series = new Map<string, Sample>();
      for (const part of parts) addSamples(series, (await part.get()).values);
      addSamples(series, fromTasks.values);
      // An OpenMetrics registry has renamed it by now.
      return { ...fromTasks, name: metric.name, aggregator: 'sum', values: [...series.values()] };
    },
  };
  return metric;
}

function withTaskMetrics(listed: ClientMetric[]): ClientMetric[] {
  const totals = taskMetrics();
  if (totals.length === 0) return listed;
  const here = [...listed, ...defaultMetrics()];
  const replaced = new Set<ClientMetric>();
  const sums = totals.flatMap((total) => {
    const parts = here.filter((metric) => metricKey(metric) === metricKey(total) || metric.name === total.name);
    // The name is taken by a metric that is something else.
    if (parts.some((part) => part.type !== total.type || part.collect)) return [];
    for (const part of parts) replaced.add(part);
    return [summed(total, new Set(parts))];
  });
  return [...listed.filter((metric) => !replaced.has(metric)), ...sums];
}

/**
 * Has each reading of `target` include what tasks have counted, and returns a function that undoes it. The sums cannot
 * be registered: a module that is loaded later may register the same name, and a merge of registries would clash.
 */
export function includeTaskMetrics(target: object): () => void {
  const registry = target as Registry;
  const getMetricsAsArray = (): ClientMetric[] => withTaskMetrics(registry.getMetricsAsArray());
  const view = Object.create(registry, { getMetricsAsArray: { value: getMetricsAsArray } });
  const originals = READERS.map((name) => [name, registry[name]] as const);
  for (const [name, read] of originals) registry[name] = (...args) => read.apply(view, args);
  return () => {
    for (const [name, read] of originals) registry[name] = read;
  };
}
