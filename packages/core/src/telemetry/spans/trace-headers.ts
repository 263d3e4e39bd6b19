// Carries a trace to another machine. The format is W3C whatever propagator is registered, so both ends agree.
import { EMPTY_CONTEXT, loadApi, NO_SPAN_ID, NO_TRACE_ID, otel, randomId, withContext } from './otel.js';
import type { TaskTrace } from './tracing.js';
import { w3cPropagator } from './w3c.js';

/** The headers that make a task's span the parent of work elsewhere, or `undefined` when there is nothing to carry. */
export function traceHeaders(trace: TaskTrace | undefined): Record<string, string> | undefined {
  const hasProvider = otel()?.trace !== undefined;
  if (trace === undefined && !hasProvider) return undefined;
  const headers: Record<string, string> = {};
  if (trace) w3cPropagator.inject(trace.context, headers, loadApi().defaultTextMapSetter);
  // A provider may drop a span without making ids for it. The other end must still hear not to sample.
  if (hasProvider) headers.traceparent ??= `00-${randomId(NO_TRACE_ID.length)}-${randomId(NO_SPAN_ID.length)}-00`;
  return headers;
}

/** Calls `run` under the span and baggage in `headers`. If they are absent or malformed, `run` begins a new trace. */
export function withTraceHeaders<T>(headers: unknown, run: () => T): T {
  if (typeof headers !== 'object' || headers === null) return withContext(EMPTY_CONTEXT, run);
  return withContext(w3cPropagator.extract(EMPTY_CONTEXT, headers, loadApi().defaultTextMapGetter), run);
}
