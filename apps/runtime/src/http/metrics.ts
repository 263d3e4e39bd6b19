import { registerMetrics } from '@forkline/core/prometheus';
import { collectDefaultMetrics, type OpenMetricsContentType, Registry } from 'prom-client';
import type { LocalProcess } from '../local/local-process.js';
import { registerHealth } from './health-metrics.js';
import { registerDelaySpread, registerLongestDelay } from './loop-delay.js';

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

/** The metrics of this process. Each format has its own registry, because OpenMetrics renames counters in place. */
export class Metrics implements Scraper {
  readonly #text = new Registry();
  readonly #open = new Registry<OpenMetricsContentType>();
  readonly #unregister: (() => void)[] = [];

  /** Process metrics cannot be stopped again, so only a process that is all ours asks for them. */
  constructor(withProcess: boolean, { history, longestDelayMs }: LocalProcess) {
    this.#open.setContentType(Registry.OPENMETRICS_CONTENT_TYPE);
    const registers = [this.#text, this.#open] as Registry[];
    for (const register of registers) {
      this.#unregister.push(registerMetrics(register));
      if (withProcess) collectDefaultMetrics({ register });
      for (const name of MISNAMED) register.removeSingleMetric(name);
    }
    registerHealth(registers, history);
    registerLongestDelay(registers, longestDelayMs);
    if (withProcess) this.#unregister.push(registerDelaySpread(registers));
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
