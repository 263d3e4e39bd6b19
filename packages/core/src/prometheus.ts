import './common.js';
import { show } from './support/checks.js';
import { combinable } from './telemetry/metrics/cluster.js';
import { FAMILIES } from './telemetry/metrics/families.js';
import type { Family } from './telemetry/metrics/family.js';
import { readings } from './telemetry/metrics/readings.js';
import { includeTaskMetrics } from './telemetry/metrics/summed-registry.js';
import { Witness } from './telemetry/metrics/witness.js';
import { observe } from './telemetry/registry.js';

/** A `Registry` of `prom-client` 15 or of `@prometheus-io/client`. */
export interface MetricsRegistry {
  readonly contentType: string;
  registerMetric(metric: never): void;
  getSingleMetric(name: string): unknown;
  removeSingleMetric(name: string): void;
}

const REGISTRY_METHODS = ['registerMetric', 'getSingleMetric', 'removeSingleMetric'] as const;

/** What a registry asks of a metric. It holds no figures: they are read when the registry asks. */
function metricOf(family: Family, registry: MetricsRegistry, witness: Witness): object {
  const { name, help, type } = family;
  return {
    name,
    help,
    type,
    get: async () => ({
      // An OpenMetrics registry adds `_total` to a counter's samples by itself.
      name: registry.contentType.includes('openmetrics') ? name.replace(/_total$/, '') : name,
      help,
      type,
      ...combinable(family, readings(), (reading) => family.samples(reading, witness.of(reading.executor))),
    }),
    reset: () => {},
  };
}

/**
 * Puts the metrics of every executor of this process, present or future, on `registry`, with the counters and
 * histograms that tasks keep in prom-client's default registry. A scrape asks no thread, so it is prompt however busy
 * they are. Returns a function that takes the metrics off again.
 */
export function registerMetrics(registry: MetricsRegistry): () => void {
  if (!REGISTRY_METHODS.every((method) => typeof registry?.[method] === 'function')) {
    throw new TypeError(
      `registerMetrics needs a Registry of prom-client or @prometheus-io/client, but got ${show(registry)}. ` +
        "For the default one, import { register } from 'prom-client'.",
    );
  }
  const taken = FAMILIES.find(({ name }) => registry.getSingleMetric(name) !== undefined);
  if (taken) {
    throw new Error(
      `The registry already has a metric named ${taken.name}. Call registerMetrics once for a registry: it covers every executor.`,
    );
  }
  const witness = new Witness();
  const metrics = new Map(FAMILIES.map((family) => [family.name, metricOf(family, registry, witness)]));
  for (const metric of metrics.values()) registry.registerMetric(metric as never);
  const stopObserving = observe(witness);
  const excludeTaskMetrics = includeTaskMetrics(registry);
  return () => {
    stopObserving();
    excludeTaskMetrics();
    for (const [name, metric] of metrics) {
      if (registry.getSingleMetric(name) === metric) registry.removeSingleMetric(name);
    }
  };
}
