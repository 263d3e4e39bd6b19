// Turns what task code gives the API into plain data. Like the SDK, it leaves out what is not valid and never throws.
import type { Attributes, AttributeValue, Exception, SpanContext, TimeInput } from '@opentelemetry/api';
import { now, performanceClock } from '../../support/clock.js';
import type { SpanIds, SpanTime } from '../../telemetry/spans/notes.js';
import { toHrTime } from '../../telemetry/spans/wall-clock.js';

function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

export function plainAttributes(given: unknown): Attributes {
  const attributes: Attributes = {};
  if (typeof given !== 'object' || given === null) return attributes;
  for (const [key, value] of Object.entries(given)) {
    if (isScalar(value)) attributes[key] = value;
    else if (Array.isArray(value) && value.every((item) => item === null || item === undefined || isScalar(item))) {
      attributes[key] = [...value] as AttributeValue;
    }
  }
  return attributes;
}

export function isTime(value: unknown): value is TimeInput {
  if (Array.isArray(value)) return value.length === 2 && value.every(Number.isFinite);
  return Number.isFinite(value instanceof Date ? value.getTime() : value);
}

/** The API takes a number as a reading of `performance.now()` if it can be one, and else as milliseconds since 1970. */
export function plainTime(time: unknown): SpanTime {
  if (!isTime(time)) return now();
  if (Array.isArray(time)) return [time[0], time[1]];
  const elapsed = performanceClock().now();
  return typeof time === 'number' && time <= elapsed ? now() - (elapsed - time) : toHrTime(Number(time));
}

export function plainIds({ traceId, spanId, traceFlags, traceState }: SpanContext): SpanIds {
  return { traceId, spanId, traceFlags, traceState: traceState?.serialize() };
}

export function exceptionAttributes(exception: Exception): Attributes {
  if (typeof exception !== 'object') return { 'exception.message': String(exception) };
  return plainAttributes({
    'exception.type': exception?.code?.toString() ?? exception?.name,
    'exception.message': exception?.message,
    'exception.stacktrace': exception?.stack,
  });
}
