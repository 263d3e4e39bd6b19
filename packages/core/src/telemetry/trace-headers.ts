// Carries a trace to another machine. The format is W3C whatever propagator is registered, so both ends agree.
import { EMPTY_CONTEXT, loadApi, withContext } from './spans/otel.js';
import { w3cPropagator } from './spans/w3c.js';
import type { TaskTrace } from './tracing.js';

/** The headers that make a task's span the parent of work elsewhere, or `undefined` when there is nothing to carry. */
export function traceHeaders(trace: TaskTrace | undefined): Record<string, string> | undefined {
  if (trace === undefined) return undefined;
  const headers: Record<string, string> = {};
  w3cPropagator.inject(trace.context, headers, loadApi().defaultTextMapSetter);
  return headers;
}

/** Calls `run` under the span and baggage in `headers`. If they are absent or malformed, `run` begins a new trace. */
export function withTraceHeaders<T>(headers: unknown, run: () => T): T {
  if (typeof headers !== 'object' || headers === null) return withContext(EMPTY_CONTEXT, run);
  return withContext(w3cPropagator.extract(EMPTY_CONTEXT, headers, loadApi().defaultTextMapGetter), run);
}
