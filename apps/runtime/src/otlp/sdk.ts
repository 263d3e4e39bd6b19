import { setTimeout as sleep } from 'node:timers/promises';
import { otel, ThreadContextManager, w3cPropagator } from '@forkline/core/backend';
import { context, propagation, trace } from '@opentelemetry/api';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { Tracing } from '../otlp.js';
import { exportersFromEnvironment } from './exporters.js';
import { rateLimited } from './rate-limit.js';
import { complain, setting } from './settings.js';

const SHUTDOWN_WAIT_MS = 5_000;
/** The SDK's default of 2,048 is less than one burst of tasks with a few spans each. */
const QUEUED_SPANS = 32_768;
const SAMPLER = /^(parentbased_)?(always_on|always_off|traceidratio)$/;

/** Whether the environment names a sampler that the SDK has. For any other, the SDK would silently record everything. */
function hasSampler(): boolean {
  const sampler = setting('OTEL_TRACES_SAMPLER');
  if (sampler === undefined || SAMPLER.test(sampler)) return sampler !== undefined;
  complain(
    `OTEL_TRACES_SAMPLER is "${sampler}", which is not supported, so the default rate limit applies. ` +
      'Use always_on, always_off or traceidratio, each with or without parentbased_ in front.',
  );
  return false;
}

/** Registers a provider, and a context manager and a propagator where there are none. */
export async function registerSdk(): Promise<Tracing> {
  const batching = setting('OTEL_BSP_MAX_QUEUE_SIZE') ? {} : { maxQueueSize: QUEUED_SPANS };
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ 'service.name': 'forkline' }))
      .merge(detectResources({ detectors: [envDetector] })),
    spanProcessors: (await exportersFromEnvironment()).map((exporter) => new BatchSpanProcessor(exporter, batching)),
  });
  trace.setGlobalTracerProvider(hasSampler() ? provider : rateLimited(provider));
  // The SDK's own manager comes only as CommonJS, which cannot be bundled into a module.
  if (!otel()?.context) context.setGlobalContextManager(new ThreadContextManager(() => undefined));
  if (!otel()?.propagation) propagation.setGlobalPropagator(w3cPropagator);
  return {
    async shutdown() {
      // The exporter has reported its own failure.
      const flushed = provider.shutdown().catch(() => {});
      if ((await Promise.race([flushed, sleep(SHUTDOWN_WAIT_MS, 'late', { ref: false })])) !== 'late') return;
      complain(`the last spans were not exported within ${SHUTDOWN_WAIT_MS / 1000} s. Check the collector.`);
    },
  };
}
