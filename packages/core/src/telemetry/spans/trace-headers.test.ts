import { context, defaultTextMapGetter, propagation, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { W3CBaggagePropagator } from '@opentelemetry/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { recordSpans } from '../../../../../test/support/tracing.js';
import { SPAN_KEY } from './otel.js';
import { traceHeaders, withTraceHeaders } from './trace-headers.js';
import type { TaskTrace } from './tracing.js';

const [TRACE, SPAN] = ['ab'.repeat(16), 'cd'.repeat(8)];
const headersOf = (active = context.active()) => traceHeaders({ context: active } as TaskTrace);
const withBaggage = (entries: [string, string][]) =>
  propagation.setBaggage(
    ROOT_CONTEXT,
    propagation.createBaggage(Object.fromEntries(entries.map(([key, value]) => [key, { value }]))),
  );

test('headers become the active context, and that gives the same headers', () => {
  recordSpans();
  const headers = { traceparent: `00-${TRACE}-${SPAN}-01`, tracestate: 'a=1,b=2', baggage: 'user=a%20b;secret,n=1' };
  withTraceHeaders(headers, () => {
    expect(trace.getActiveSpan()?.spanContext()).toMatchObject({ traceId: TRACE, spanId: SPAN, isRemote: true });
    expect(headersOf()).toEqual(headers);
  });
});

test.each([
  undefined,
  'text',
  { traceparent: 7, baggage: {} },
  { traceparent: `00-${'0'.repeat(32)}-${SPAN}-01` },
  { traceparent: `ff-${TRACE}-${SPAN}-01` },
  { traceparent: `00-${TRACE}-${SPAN}-01-more`, baggage: ',;,' },
])('%j begins a new trace', (headers) => {
  expect(
    recordSpans()
      .inRequest(() => withTraceHeaders(headers, () => context.active()))
      .getValue(SPAN_KEY),
  ).toBeUndefined();
});

test("any baggage survives, also through the SDK's propagator", () => {
  recordSpans();
  const text = fc.string({ unit: 'binary', minLength: 1, maxLength: 8 });
  const property = fc.property(fc.array(fc.tuple(text, text), { minLength: 1, maxLength: 5 }), (entries) => {
    const sent = withBaggage(entries);
    const expected = propagation.getBaggage(sent)?.getAllEntries();
    const bySdk = new W3CBaggagePropagator().extract(ROOT_CONTEXT, headersOf(sent), defaultTextMapGetter);
    expect(propagation.getBaggage(bySdk)?.getAllEntries()).toEqual(expected);
    expect(withTraceHeaders(headersOf(sent), propagation.getActiveBaggage)?.getAllEntries()).toEqual(expected);
  });
  fc.assert(property, { seed: 1 });
});

test('a task that a provider gave no ids is not sampled at the other end', () => {
  expect(traceHeaders(undefined)).toBeUndefined();
  recordSpans();
  expect(traceHeaders(undefined)).toEqual({ traceparent: expect.stringMatching(/^00-[\da-f]{32}-[\da-f]{16}-00$/) });
});

test('a baggage entry that does not fit is left out whole', () => {
  const entries = Object.entries({ huge: 'x'.repeat(9_000), small: '1' });
  expect(headersOf(withBaggage(entries))).toEqual({ baggage: 'small=1' });
});
