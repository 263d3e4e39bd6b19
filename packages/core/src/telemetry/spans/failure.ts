import { types } from 'node:util';
import type { HrTime, Span } from '@opentelemetry/api';
import { show } from '../../support/checks.js';
import { STATUS_ERROR } from './otel.js';

/** Marks a span as failed, as the semantic conventions ask. `thrown` can be any value. */
export function recordFailure(span: Span, thrown: unknown, time?: HrTime): void {
  const isError = thrown instanceof Error || types.isNativeError(thrown);
  const name = isError ? String(thrown.name) : '_OTHER';
  const message = isError ? String(thrown.message) : show(thrown);
  span.setAttribute('error.type', name);
  span.setStatus({ code: STATUS_ERROR, message });
  span.recordException({ name, message, stack: isError ? thrown.stack : undefined }, time);
}
