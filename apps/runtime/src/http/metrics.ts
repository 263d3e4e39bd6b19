import { registerMetrics } from '@forkline/core/prometheus';
import { collectDefaultMetrics, Gauge, type OpenMetricsContentType, Registry } from 'prom-client';

/** Gauges with a counter's suffix, which promtool refuses. The same figures are there by type. */
const MISNAMED = ['nodejs_active_handles_total', 'nodejs_active_requests_total', 'nodejs_active_resources_total'];

/** The highest quality that an Accept header gives to `type` by name. */
function qualityOf(accept: string, type: string): number {
  const offers = accept.split(',').filter((offer) => offer.split(';')[0].trim().toLowerCase() === type);
  return Math.max(0, ...offers.map((offer) => Number(/;\s*q=([\d.]+)/.exec(offer)?.[1] ?? 1)));
}

export interface Scrape {
  contentType: string;
  text: string;
}

export interface Scraper {
  scrape(accept?: string): Promise<Scrape>;
}

/** For a recording, whose figures are not those of the present. */
export const NO_METRICS: Scraper = {
  scrape: async () => ({ contentType: Registry.PROMETHEUS_CONTENT_TYPE, text: '' }),
};

/** The one process metric that the alert rules need, under prom-client's name for it. */
function registerLoopDelay(register: Registry | Registry<OpenMetricsContentType>, takeMs: () => number): void {
  new Gauge({
    name: 'nodejs_eventloop_lag_max_seconds',
    help: 'The longest delay of the event loop since the last scrape.',
    registers: [register],
    collect() {
      this.set(takeMs() / 1000);
    },
  });
}

/** The metrics of this process. Each format has its own registry, because OpenMetrics renames counters in place. */
export class Metrics implements Scraper {
  readonly #text = new Registry();
  readonly #open = new Registry<OpenMetricsContentType>();
  readonly #unregister: (() => void)[] = [];

  /** Process metrics cannot be stopped again, so only a process that is all ours asks for them. */
  constructor(withProcess: boolean, takeLongestDelayMs: () => number) {
    this.#open.setContentType(Registry.OPENMETRICS_CONTENT_TYPE);
    for (const register of [this.#text, this.#open]) {
      this.#unregister.push(registerMetrics(register));
      if (withProcess) collectDefaultMetrics({ register });
      else registerLoopDelay(register, takeLongestDelayMs);
      for (const name of MISNAMED) register.removeSingleMetric(name);
    }
  }

  async scrape(accept: string = ''): Promise<Scrape> {
    const openQuality = qualityOf(accept, 'application/openmetrics-text');
    const registry = openQuality > 0 && openQuality >= qualityOf(accept, 'text/plain') ? this.#open : this.#text;
    return { contentType: registry.contentType, text: await registry.metrics() };
  }

  close(): void {
    for (const unregister of this.#unregister) unregister();
  }
}
