import { otel } from '@forkline/core/backend';
import { setting } from './otlp/settings.js';

export interface Tracing {
  /** Exports the spans that are waiting. It is bounded in time, and never rejects. */
  shutdown(): Promise<void>;
}

/**
 * Sets up an OpenTelemetry SDK by the standard `OTEL_*` variables, unless a provider is registered. It is for the
 * commands alone: as a library, Forkline leaves the SDK to the application.
 */
export async function startTracing(): Promise<Tracing> {
  if (otel()?.trace || setting('OTEL_SDK_DISABLED')?.toLowerCase() === 'true') return { shutdown: async () => {} };
  const { registerSdk } = await import('./otlp/sdk.js');
  return registerSdk();
}
