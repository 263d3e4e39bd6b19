import { now } from '../support/clock.js';
import { guarded } from '../support/warn.js';
import {
  defaultMetrics,
  defaultRegistries,
  type MetricValues,
  type Sample,
  seriesKey,
  taskMetrics,
} from '../telemetry/task-metrics.js';
import { loads } from './loader.js';

/** Between tasks, a reading is followed by a pause of this many times its length, and at least that long. */
const PAUSE = { times: 100, leastMs: 10, withNoMetricsMs: 400 };

/** Sends what tasks have counted in prom-client since the last time. */
export class MetricSender {
  readonly #post: (increases: MetricValues[]) => void;
  /** The last values of each series, by their metric, or by its name for those of the pools that tasks have made. */
  #sent = new Map<unknown, Map<string, number>>();
  #nextAt = 0;
  /** A task module that has been loaded since may have brought the first metrics. */
  #loads = 0;

  constructor(post: (increases: MetricValues[]) => void) {
    this.#post = post;
  }

  /** Call between tasks, as the next may hold the thread for long or be its end. */
  offer(time: number): void {
    if (time > this.#nextAt || loads.count !== this.#loads) this.send();
  }

  /** It takes only microtasks. */
  readonly send = (): void => guarded("Reading a thread's metrics", () => this.#send());

  async #send(): Promise<void> {
    const startedAt = now();
    this.#nextAt = startedAt + PAUSE.leastMs;
    this.#loads = loads.count;
    const registries = defaultRegistries();
    const own = defaultMetrics(registries);
    const below = taskMetrics();
    const keys = [...own, ...below.map(({ name }) => name)];
    const readings = own.length > 0 ? [...(await Promise.all(own.map((metric) => metric.get()))), ...below] : below;
    const before = this.#sent;
    this.#sent = new Map();
    const increases = readings
      .map(({ name, help, type, values }, at) => ({ name, help, type, values: this.#since(before, keys[at], values) }))
      .filter(({ values }) => values.length > 0);
    if (increases.length > 0) this.#post(increases);
    const leastMs = readings.length > 0 || registries.length > 0 ? PAUSE.leastMs : PAUSE.withNoMetricsMs;
    this.#nextAt = now() + Math.max(leastMs, PAUSE.times * (now() - startedAt));
  }

  #since(before: Map<unknown, Map<string, number>>, metric: unknown, samples: readonly Sample[]): Sample[] {
    const keys = samples.map(seriesKey);
    const last = before.get(metric);
    this.#sent.set(metric, new Map(samples.map(({ value }, at) => [keys[at], value])));
    // A histogram's sum can fall by itself. Any other fall is a `reset()`.
    const wasReset = samples.some(
      ({ metricName, value }, at) => !metricName?.endsWith('_sum') && value < (last?.get(keys[at]) ?? 0),
    );
    return samples.flatMap(({ metricName, labels, value }, at) => {
      const sent = wasReset ? undefined : last?.get(keys[at]);
      if (value === sent) return [];
      const texts = Object.fromEntries(Object.entries(labels).map(([name, label]) => [name, String(label)]));
      return [{ metricName, labels: texts, value: value - (sent ?? 0) }];
    });
  }
}
