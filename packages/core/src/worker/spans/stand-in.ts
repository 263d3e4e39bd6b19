import { contexts } from '../../tasks/task-context.js';
import { loadApi, OTEL_GLOBAL, type OtelGlobal, otel } from '../../telemetry/spans/otel.js';
import { w3cPropagator } from '../../telemetry/spans/w3c.js';
import { ThreadContextManager } from './context-manager.js';
import { ThreadTracer } from './tracer.js';

/** A copy of the API uses the global only if that is at least as new as itself. */
const ANY_VERSION = '1.999.0';

/** The API exports no version, but shows it to the first thing that is registered. */
function versionOfInstalledApi(): string | undefined {
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, OTEL_GLOBAL) as PropertyDescriptor;
  Object.defineProperty(globalThis, OTEL_GLOBAL, { value: undefined, writable: true });
  try {
    loadApi().propagation.setGlobalPropagator(w3cPropagator);
    return otel()?.version;
  } finally {
    Object.defineProperty(globalThis, OTEL_GLOBAL, descriptor);
  }
}

/**
 * Stands in for an SDK on this thread, without loading the API. It must be there before any task module loads, because
 * modules get their tracers at the top. Whatever the application registers here, earlier or later, takes precedence,
 * and is in the object that this returns.
 */
export function standInForSdk(): Readonly<OtelGlobal> {
  const own: OtelGlobal = otel() ?? {};
  const standIns: OtelGlobal = {
    version: ANY_VERSION,
    context: new ThreadContextManager(() => contexts.getStore()),
    propagation: w3cPropagator,
    trace: {
      getTracer: (name, version, options) =>
        new ThreadTracer({ name, version, schemaUrl: options?.schemaUrl }, () => own.trace),
    },
  };
  // To register, the API assigns the global, checks that the place is free, and last checks for its own exact version.
  // From the assignment to that last check it is shown only what the application has registered.
  let isRegistering = false;
  const shown = new Proxy(own, {
    get(_, key: keyof OtelGlobal) {
      if (!isRegistering) return own[key] ?? standIns[key];
      if (key !== 'version') return own[key];
      isRegistering = false;
      own.version ??= versionOfInstalledApi();
      return own.version;
    },
  });
  Object.defineProperty(globalThis, OTEL_GLOBAL, {
    configurable: true,
    get: () => shown,
    set: () => {
      isRegistering = true;
    },
  });
  return own;
}
