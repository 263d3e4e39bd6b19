import { type TracerProvider, trace } from '@opentelemetry/api';
import {
  defaultResource,
  detectResources,
  envDetector,
  type Resource,
  resourceFromAttributes,
} from '@opentelemetry/resources';
import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  BasicTracerProvider,
  BatchSpanProcessor,
  type BufferConfig,
  ParentBasedSampler,
  type Sampler,
  type SpanLimits,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import { createExporters, type ExporterName } from './exporters.js';
import { rateLimited } from './rate-limit.js';
import { checkPairs, choice, integer, ratio, timeout } from './settings.js';

/** The SDK's default of 2,048 is less than one burst of tasks with a few spans each. */
const QUEUED_SPANS = 32_768;
/** The specification's default for every count of a span. */
const MOST_ITEMS = 128;

const ROOT_SAMPLERS: Record<string, () => Sampler> = {
  always_on: () => new AlwaysOnSampler(),
  always_off: () => new AlwaysOffSampler(),
  traceidratio: () => new TraceIdRatioBasedSampler(ratio('OTEL_TRACES_SAMPLER_ARG') ?? 1),
};

function chosenSampler(): Sampler | undefined {
  const roots = Object.keys(ROOT_SAMPLERS);
  const name = choice(['OTEL_TRACES_SAMPLER'], [...roots, ...roots.map((root) => `parentbased_${root}`)]);
  if (name === undefined) return undefined;
  return ROOT_SAMPLERS[name]?.() ?? new ParentBasedSampler({ root: ROOT_SAMPLERS[name.replace('parentbased_', '')]() });
}

// The SDK takes any number from the environment, even a negative one, so every figure is given to it.
function batching(): BufferConfig {
  return {
    scheduledDelayMillis: integer(['OTEL_BSP_SCHEDULE_DELAY']) ?? 5_000,
    exportTimeoutMillis: timeout(['OTEL_BSP_EXPORT_TIMEOUT']) ?? 30_000,
    maxQueueSize: integer(['OTEL_BSP_MAX_QUEUE_SIZE'], 1) ?? QUEUED_SPANS,
    maxExportBatchSize: integer(['OTEL_BSP_MAX_EXPORT_BATCH_SIZE'], 1) ?? 512,
  };
}

function spanLimits(): SpanLimits {
  const limit = (...names: string[]): number | undefined => integer(names.map((name) => `OTEL_${name}_LIMIT`));
  const attributes = limit('ATTRIBUTE_COUNT') ?? MOST_ITEMS;
  return {
    attributeValueLengthLimit: limit('SPAN_ATTRIBUTE_VALUE_LENGTH', 'ATTRIBUTE_VALUE_LENGTH') ?? Infinity,
    attributeCountLimit: limit('SPAN_ATTRIBUTE_COUNT') ?? attributes,
    eventCountLimit: limit('SPAN_EVENT_COUNT') ?? MOST_ITEMS,
    linkCountLimit: limit('SPAN_LINK_COUNT') ?? MOST_ITEMS,
    // The specification's name, and then that of the SDK for JavaScript.
    attributePerEventCountLimit: limit('EVENT_ATTRIBUTE_COUNT', 'SPAN_ATTRIBUTE_PER_EVENT_COUNT') ?? attributes,
    attributePerLinkCountLimit: limit('LINK_ATTRIBUTE_COUNT', 'SPAN_ATTRIBUTE_PER_LINK_COUNT') ?? attributes,
  };
}

function resource(): Resource {
  checkPairs('OTEL_RESOURCE_ATTRIBUTES', /^[^=]{1,255}=[^=]{0,255}$/, 'all of them are ignored');
  return defaultResource()
    .merge(resourceFromAttributes({ 'service.name': 'forkline' }))
    .merge(detectResources({ detectors: [envDetector] }));
}

/** Registers a provider that is set up by the environment. */
export async function registerSdk(exporterNames: ExporterName[]): Promise<void> {
  const exporters = await createExporters(exporterNames);
  const [sampler, batches] = [chosenSampler(), batching()];
  const provider = new BasicTracerProvider({
    resource: resource(),
    sampler: sampler ?? new ParentBasedSampler({ root: new AlwaysOnSampler() }),
    spanLimits: spanLimits(),
    spanProcessors: exporters.map((exporter) => new BatchSpanProcessor(exporter, batches)),
  });
  const tracers = sampler ? provider : rateLimited(provider);
  trace.setGlobalTracerProvider({
    getTracer: (...scope) => tracers.getTracer(...scope),
    // The provider gives up at the first batch that fails, while the others are still on their way.
    shutdown: () => provider.shutdown().catch(() => Promise.all(exporters.map((exporter) => exporter.shutdown()))),
  } as TracerProvider);
}
