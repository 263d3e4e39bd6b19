import { context, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  type ReadableSpan,
  type SpanProcessor,
  type TracerConfig,
} from '@opentelemetry/sdk-trace-base';
import { expect, onTestFinished } from 'vitest';

/** Registers a real SDK for the length of the test, and collects the spans that end. */
export function recordSpans(config: TracerConfig = {}) {
  const spans: ReadableSpan[] = [];
  const idsAtStart: string[] = [];
  const collector: SpanProcessor = {
    onStart: (span) => void idsAtStart.push(span.spanContext().spanId),
    onEnd: (span) => void spans.push(span),
    forceFlush: async () => {},
    shutdown: async () => {},
  };
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [collector], ...config }));
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => {
    for (const api of [trace, context, propagation]) api.disable();
  });
  const all = (name: string) => spans.filter((span) => span.name === name);
  const one = (name: string) => {
    expect(all(name), `spans named ${name}`).toHaveLength(1);
    return all(name)[0];
  };
  /** Calls `run` under a new span named `request`. */
  const inRequest = <T>(run: () => T) =>
    trace.getTracer('test').startActiveSpan('request', (span) => {
      try {
        return run();
      } finally {
        span.end();
      }
    });
  return { spans, idsAtStart, all, one, inRequest };
}

export const idOf = (span: ReadableSpan) => span.spanContext().spanId;
export const parentOf = (span: ReadableSpan) => span.parentSpanContext?.spanId;
export const msOf = ([seconds, nanoseconds]: [number, number]) => seconds * 1000 + nanoseconds / 1e6;
