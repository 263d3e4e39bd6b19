// The W3C headers `traceparent`, `tracestate` and `baggage`. The SDK's propagators would cost each thread that needs
// them the loading of the SDK.
import type { Baggage, BaggageEntry, Context, TextMapGetter, TextMapPropagator } from '@opentelemetry/api';
import { BAGGAGE_KEY, loadApi, NO_SPAN_ID, NO_TRACE_ID, SPAN_KEY, spanContextOf } from './otel.js';

const TRACEPARENT = /^(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-.*)?$/;
/** The limit of the W3C recommendation. Entries past it are left out whole. */
const LONGEST_BAGGAGE = 8_192;

function escaped(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString());
}

function baggageHeader(baggage: Baggage): string {
  let header = '';
  for (const [key, { value, metadata }] of baggage.getAllEntries()) {
    const member = `${header && ','}${escaped(key)}=${escaped(String(value))}${metadata ? `;${metadata}` : ''}`;
    if (header.length + member.length <= LONGEST_BAGGAGE) header += member;
  }
  return header;
}

function parseBaggage(header: string): Baggage | undefined {
  const { propagation, baggageEntryMetadataFromString } = loadApi();
  const { unescape: unescaped } = process.getBuiltinModule('node:querystring');
  const entries: [string, BaggageEntry][] = [];
  const end = header.length > LONGEST_BAGGAGE ? Math.max(header.lastIndexOf(',', LONGEST_BAGGAGE), 0) : undefined;
  for (const member of header.slice(0, end).split(',')) {
    const [, key, value, metadata] = /^([^=;]+)=([^;]*)(?:;(.*))?$/.exec(member.trim()) ?? [];
    if (key === undefined) continue;
    const entry: BaggageEntry = { value: unescaped(value.trim()) };
    if (metadata) entry.metadata = baggageEntryMetadataFromString(metadata);
    entries.push([unescaped(key.trim()), entry]);
  }
  return entries.length > 0 ? propagation.createBaggage(Object.fromEntries(entries)) : undefined;
}

function headerOf(headers: unknown, getter: TextMapGetter, name: string): string {
  const value = getter.get(headers, name);
  if (Array.isArray(value)) return value.join(',');
  return typeof value === 'string' ? value.trim() : '';
}

function withParent(context: Context, traceparent: string, tracestate: string): Context {
  const [, version, traceId, spanId, flags, more] = TRACEPARENT.exec(traceparent) ?? [];
  if (!version || (version === '00' && more) || traceId === NO_TRACE_ID || spanId === NO_SPAN_ID) return context;
  const { trace, createTraceState } = loadApi();
  const traceState = tracestate ? createTraceState(tracestate) : undefined;
  const ids = { traceId, spanId, traceFlags: Number.parseInt(flags, 16), traceState, isRemote: true };
  return context.setValue(SPAN_KEY, trace.wrapSpanContext(ids));
}

export const w3cPropagator: TextMapPropagator = {
  fields: () => ['traceparent', 'tracestate', 'baggage'],

  inject(context, headers, setter) {
    const ids = spanContextOf(context);
    const baggage = context.getValue(BAGGAGE_KEY) as Baggage | undefined;
    const values = {
      traceparent: ids && `00-${ids.traceId}-${ids.spanId}-${ids.traceFlags.toString(16).padStart(2, '0')}`,
      tracestate: ids?.traceState?.serialize(),
      baggage: baggage && baggageHeader(baggage),
    };
    for (const [name, value] of Object.entries(values)) if (value) setter.set(headers, name, value);
  },

  extract(context, headers, getter) {
    const [traceparent, tracestate, header] = this.fields().map((name) => headerOf(headers, getter, name));
    const traced = withParent(context, traceparent, tracestate);
    const baggage = header && parseBaggage(header);
    return baggage ? traced.setValue(BAGGAGE_KEY, baggage) : traced;
  },
};
