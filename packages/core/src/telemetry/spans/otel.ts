// Forkline meets OpenTelemetry at the global that every 1.x copy of its API shares. So it need not load the API to learn
// that nobody traces, and it finds a provider that was registered later, or through a bundler's copy of the API.
import type {
  Context,
  ContextManager,
  Span,
  SpanContext,
  TextMapPropagator,
  Tracer,
  TracerProvider,
} from '@opentelemetry/api';
import { requireLazily } from '../../support/package-file.js';

export interface OtelGlobal {
  version?: string;
  trace?: TracerProvider;
  context?: ContextManager;
  propagation?: TextMapPropagator;
  metrics?: unknown;
}

export const OTEL_GLOBAL = Symbol.for('opentelemetry.js.api.1');
export const SPAN_KEY = Symbol.for('OpenTelemetry Context Key SPAN');
export const BAGGAGE_KEY = Symbol.for('OpenTelemetry Baggage Key');
export const SAMPLED = 1;
export const STATUS_OK = 1;
export const STATUS_ERROR = 2;
export const NO_TRACE_ID = '0'.repeat(32);
export const NO_SPAN_ID = '0'.repeat(16);

/** A random trace id or span id of `length` digits, a multiple of 8. It is never all zeros. */
export function randomId(length: number): string {
  let hex = '';
  while (hex.length < length) hex += (1 + Math.floor(Math.random() * 0xffff_ffff)).toString(16).padStart(8, '0');
  return hex;
}

const holder = globalThis as { [OTEL_GLOBAL]?: OtelGlobal };

/** What has been registered on this thread, if anything. */
export function otel(): OtelGlobal | undefined {
  return holder[OTEL_GLOBAL];
}

let api: typeof import('@opentelemetry/api') | undefined;

/** The API itself, for the rare work that needs its classes. */
export function loadApi(): typeof import('@opentelemetry/api') {
  api ??= requireLazily<typeof import('@opentelemetry/api')>('@opentelemetry/api');
  return api;
}

class MapContext implements Context {
  readonly #values: ReadonlyMap<symbol, unknown>;

  constructor(values: ReadonlyMap<symbol, unknown>) {
    this.#values = values;
  }

  getValue(key: symbol): unknown {
    return this.#values.get(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return new MapContext(new Map(this.#values).set(key, value));
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }
}

export const EMPTY_CONTEXT: Context = new MapContext(new Map());

export function activeContext(): Context {
  return otel()?.context?.active() ?? EMPTY_CONTEXT;
}

/** Calls `run` with `context` active, if this thread has a context manager. */
export function withContext<T>(context: Context, run: () => T): T {
  const manager = otel()?.context;
  return manager ? manager.with(context, run) : run();
}

export function spanOf(context: Context): Span | undefined {
  return context.getValue(SPAN_KEY) as Span | undefined;
}

/** The ids of the span in `context`, unless there is none or it is a placeholder. */
export function spanContextOf(context: Context): SpanContext | undefined {
  const ids = spanOf(context)?.spanContext();
  return ids?.traceId === NO_TRACE_ID ? undefined : ids;
}

let lastProvider: TracerProvider | undefined;
let lastTracer: Tracer;

/** Forkline's own tracer from `provider`. */
export function tracerOf(provider: TracerProvider): Tracer {
  if (provider !== lastProvider) {
    lastTracer = provider.getTracer('forkline');
    lastProvider = provider;
  }
  return lastTracer;
}
