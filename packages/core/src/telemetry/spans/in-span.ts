import { types } from 'node:util';
import type { Attributes } from '@opentelemetry/api';
import { recordFailure } from './failure.js';
import { activeContext, otel, SPAN_KEY, spanContextOf, tracerOf, withContext } from './otel.js';

/** Runs `run` in a child of the active span, which ends when `run` returns or throws, or its promise settles. */
export function inSpan<T>(name: string, attributes: Attributes, run: () => T): T {
  const above = activeContext();
  const provider = spanContextOf(above) && otel()?.trace;
  const span = provider && tracerOf(provider).startSpan(name, { attributes }, above);
  if (!span?.isRecording()) return run();
  const fail = (error: unknown): void => {
    recordFailure(span, error);
    span.end();
  };
  try {
    const result = withContext(above.setValue(SPAN_KEY, span), run);
    if (types.isPromise(result)) result.then(() => span.end(), fail);
    else span.end();
    return result;
  } catch (error) {
    fail(error);
    throw error;
  }
}
