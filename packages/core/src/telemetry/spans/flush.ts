// An SDK exports in batches, so it holds the latest spans when its thread or process ends. The API cannot flush: these
// are methods that SDKs have by their specification, and each is called only where it exists.
import { clearTimeout, setTimeout } from 'node:timers';
import { otel } from './otel.js';

/** The longest wait for the SDK of one thread, so that a collector that is down delays `close()` only so much. */
const FLUSH_WAIT_MS = 3_000;

const LOGS_GLOBAL = Symbol.for('io.opentelemetry.js.api.logs');
const LOGS_API_VERSION = 1;

interface Provider {
  getDelegate?(): Provider;
  forceFlush?(): unknown;
  shutdown?(): unknown;
  _activeSpanProcessor?: { _spanProcessors?: Processor[] };
}

interface Processor extends Provider {
  _exporter?: Provider;
}

/** The SDK's own list, for which it has no public way in. */
export function processorsOf(registered: object): Processor[] | undefined {
  const provider = registered as Provider;
  return (provider.getDelegate?.() ?? provider)._activeSpanProcessor?._spanProcessors;
}

function tracerProvider(): Provider | undefined {
  const registered = otel()?.trace as Provider | undefined;
  return registered?.getDelegate?.() ?? registered;
}

/** Waits for all the steps, and says whether they ended in time. An SDK reports its own failures. */
async function endWithin(waitMs: number, steps: (() => unknown)[]): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<false>((resolve) => {
    timer = setTimeout(resolve, waitMs, false);
  });
  const isInTime = await Promise.race([Promise.allSettled(steps.map(async (step) => step())), late]);
  clearTimeout(timer);
  return isInTime !== false;
}

/** Has the SDK of this thread export the spans that it holds. Gives `undefined` when there is none to wait for. */
export function flushSpans(): Promise<unknown> | undefined {
  const provider = tracerProvider();
  if (!provider?.forceFlush) return undefined;
  // The SDK's flush does not wait for a batch that is already on its way, but that of its exporters does.
  const exporters = processorsOf(provider)?.map((processor) => processor._exporter) ?? [];
  const steps = [provider, ...exporters].map((part) => () => part?.forceFlush?.());
  return endWithin(FLUSH_WAIT_MS, steps);
}

/** For a thread or process that is about to exit: exports its last spans, logs and metrics. Says whether that ended in time. */
export function shutDownSdk(waitMs: number = FLUSH_WAIT_MS): Promise<boolean> {
  const logs = (globalThis as { [LOGS_GLOBAL]?: (version: number) => Provider })[LOGS_GLOBAL]?.(LOGS_API_VERSION);
  const providers = [tracerProvider(), otel()?.metrics as Provider | undefined, logs];
  const steps = providers.map(
    (provider) => () => (provider?.shutdown ? provider.shutdown() : provider?.forceFlush?.()),
  );
  return endWithin(waitMs, steps);
}
