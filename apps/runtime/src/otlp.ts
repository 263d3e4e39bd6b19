import { otel, shutDownSdk, ThreadContextManager, w3cPropagator } from '@forkline/core/observe';
import { context, propagation } from '@opentelemetry/api';
import type { ExporterName } from './otlp/exporters.js';
import { choice, choices, complain, otlpNames, setting } from './otlp/settings.js';

const SHUTDOWN_WAIT_MS = 5_000;

export interface Tracing {
  /** Exports the spans that are waiting. It is bounded in time, and never rejects. */
  shutdown(): Promise<void>;
}

/** By default OTLP if the environment names an endpoint, and else none. */
function exporterNames(): ExporterName[] {
  const names = choices('OTEL_TRACES_EXPORTER', ['otlp', 'console', 'none']);
  return names?.filter((name) => name !== 'none') ?? (otlpNames('ENDPOINT').some(setting) ? ['otlp'] : []);
}

function checkPropagators(): void {
  if (choices('OTEL_PROPAGATORS', ['tracecontext', 'baggage'])?.length !== 1) return;
  complain('OTEL_PROPAGATORS is ignored: both tracecontext and baggage are always used.');
}

/**
 * Sets up an OpenTelemetry SDK by the standard `OTEL_*` variables, unless a provider is registered. It is for the
 * commands alone: as a library, Forkline leaves the SDK to the application. Spans cost throughput, so they are recorded
 * only for an exporter or a monitor. A submitter's trace and baggage reach its tasks in any case.
 */
export async function startTracing({ hasMonitor = true }: { hasMonitor?: boolean } = {}): Promise<Tracing> {
  // The SDK's own manager comes only as CommonJS, which cannot be bundled into a module.
  if (!otel()?.context) context.setGlobalContextManager(new ThreadContextManager(() => undefined));
  if (!otel()?.propagation) {
    checkPropagators();
    propagation.setGlobalPropagator(w3cPropagator);
  }
  if (!otel()?.trace && choice(['OTEL_SDK_DISABLED'], ['true', 'false']) !== 'true') {
    const exporters = exporterNames();
    if (hasMonitor || exporters.length > 0) await (await import('./otlp/sdk.js')).registerSdk(exporters);
  }
  return {
    async shutdown() {
      if (await shutDownSdk(SHUTDOWN_WAIT_MS)) return;
      complain(`the last spans were not exported within ${SHUTDOWN_WAIT_MS / 1000} s. Check the collector.`);
    },
  };
}
