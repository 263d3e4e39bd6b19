// Plays what happened to spans on a thread into the provider of this one.
import { shownId } from '@forkline/facts/thread-ids';
import type { Context, HrTime, Link, Span, SpanContext, Tracer, TracerProvider } from '@opentelemetry/api';
import type { SpanFacts } from '../facts.js';
import type { SpanChanges, SpanIds, SpanRecord, SpanTime } from './notes.js';
import { loadApi, SPAN_KEY, STATUS_ERROR } from './otel.js';
import { toHrTime } from './wall-clock.js';

function hrTimeOf(time: SpanTime, epochOffset: number): HrTime {
  return typeof time === 'number' ? toHrTime(time + epochOffset) : time;
}

function readingOf(time: SpanTime, epochOffset: number): number {
  return typeof time === 'number' ? time : time[0] * 1000 + time[1] / 1e6 - epochOffset;
}

function spanContextFrom({ traceState, ...ids }: SpanIds): SpanContext {
  return traceState ? { ...ids, traceState: loadApi().createTraceState(traceState) } : ids;
}

function linksOf({ links = [] }: SpanChanges): Link[] {
  return links.map(({ ids, attributes }) => ({ context: spanContextFrom(ids), attributes }));
}

export function applyChanges(span: Span, changes: SpanChanges, epochOffset: number): void {
  if (changes.name !== undefined) span.updateName(changes.name);
  if (changes.attributes) span.setAttributes(changes.attributes);
  if (changes.status) span.setStatus(changes.status);
  for (const { name, attributes, time } of changes.events ?? []) {
    span.addEvent(name, attributes, hrTimeOf(time, epochOffset));
  }
  for (const link of linksOf(changes)) span.addLink?.(link);
}

/**
 * Task code has seen the span's ids, and may have logged them or sent them on, but the API cannot start a span with
 * given ids. The SDK's generator is stood in for, so that processors see the right ones from the start; any other
 * tracer has them written into the span.
 */
function startWithIds(tracer: Tracer, { traceId, spanId }: SpanRecord, start: () => Span): Span {
  const sdk = tracer as { _idGenerator?: unknown };
  const generator = sdk._idGenerator;
  if (generator) sdk._idGenerator = { generateTraceId: () => traceId, generateSpanId: () => spanId };
  try {
    const span = start();
    const ids = span.spanContext();
    if (ids.spanId !== spanId && span.isRecording() && !Object.isFrozen(ids)) Object.assign(ids, { traceId, spanId });
    return span;
  } finally {
    if (generator) sdk._idGenerator = generator;
  }
}

/** Starts and ends the span in `provider`, whose sampler has the last word. `context` supplies the baggage. */
export function replay(provider: TracerProvider, record: SpanRecord, context: Context, epochOffset: number): void {
  const { scope, parent, name, kind, attributes, events, status } = record;
  const tracer = provider.getTracer(scope.name, scope.version, { schemaUrl: scope.schemaUrl });
  const options = { kind, attributes, links: linksOf(record), startTime: hrTimeOf(record.startedAt, epochOffset) };
  const above = context.setValue(SPAN_KEY, parent && loadApi().trace.wrapSpanContext(spanContextFrom(parent)));
  const span = startWithIds(tracer, record, () => tracer.startSpan(name, options, above));
  span.setAttribute('thread.id', shownId(record.threadId));
  applyChanges(span, { events, status }, epochOffset);
  span.end(hrTimeOf(record.endedAt, epochOffset));
}

export function factsOf(record: SpanRecord, parentSpanId: string, epochOffset: number): SpanFacts {
  const { spanId, name, threadId, attributes } = record;
  const startedAt = readingOf(record.startedAt, epochOffset);
  const endedAt = Math.max(startedAt, readingOf(record.endedAt, epochOffset));
  const failed = record.status.code === STATUS_ERROR;
  return { spanId, parentSpanId, name, startedAt, endedAt, threadId, failed, attributes };
}
