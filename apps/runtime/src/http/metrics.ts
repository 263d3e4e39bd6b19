import { collectDefaultMetrics, Registry } from 'prom-client';

export class Metrics {
  readonly #registry = new Registry();

  constructor(options: { process?: boolean } = {}) {
    if (options.process) collectDefaultMetrics({ register: this.#registry });
  }

  async scrape(_accept: string | undefined): Promise<{ contentType: string; text: string }> {
    return { contentType: this.#registry.contentType, text: await this.#registry.metrics() };
  }
}
