import type { Baggage, Context, SpanContext } from '@opentelemetry/api';
import { BAGGAGE_KEY, EMPTY_CONTEXT, loadApi, NO_SPAN_ID, NO_TRACE_ID } from './otel.js';

type BaggageItem = [key: string, value: string, metadata: string | undefined];

/**
 * What crosses to a thread with a task. Nearly always it is one short string, which fits in the task's slot: the trace
 * id, the span id, and a character for the flags. Trace state and baggage make it a list.
 */
export type Carrier = string | [ids: string, traceState: string | undefined, baggage: BaggageItem[] | undefined];

const SPAN_ID_AT = NO_TRACE_ID.length;
const FLAGS_AT = SPAN_ID_AT + NO_SPAN_ID.length;
/** Beside the W3C flags, which take the low bits. A span can be recorded though it is not sampled. */
const RECORDED = 0x80;
const NO_IDS = `${NO_TRACE_ID}${NO_SPAN_ID}\0`;

function itemsOf(baggage: Baggage): BaggageItem[] {
  return baggage.getAllEntries().map(([key, entry]) => [key, String(entry.value), entry.metadata?.toString()]);
}

/** Packs a span's ids with the baggage of `context`. Gives `undefined` when there is neither. */
export function toCarrier(span: SpanContext | undefined, isRecorded: boolean, context: Context): Carrier | undefined {
  const baggage = context.getValue(BAGGAGE_KEY) as Baggage | undefined;
  if (span === undefined) return baggage && [NO_IDS, undefined, itemsOf(baggage)];
  const flags = (span.traceFlags & (RECORDED - 1)) | (isRecorded ? RECORDED : 0);
  const ids = span.traceId + span.spanId + String.fromCharCode(flags);
  if (baggage === undefined && span.traceState === undefined) return ids;
  return [ids, span.traceState?.serialize(), baggage && itemsOf(baggage)];
}

export interface Carried {
  readonly span: SpanContext | undefined;
  readonly isRecorded: boolean;
  /** Holds the baggage. */
  readonly context: Context;
}

function contextWith(items: BaggageItem[]): Context {
  const { propagation, baggageEntryMetadataFromString } = loadApi();
  const entries = items.map(([key, value, metadata]) => [
    key,
    metadata === undefined ? { value } : { value, metadata: baggageEntryMetadataFromString(metadata) },
  ]);
  return EMPTY_CONTEXT.setValue(BAGGAGE_KEY, propagation.createBaggage(Object.fromEntries(entries)));
}

export function fromCarrier(carrier: Carrier): Carried {
  const [ids, traceState, baggage] = typeof carrier === 'string' ? [carrier] : carrier;
  const flags = ids.charCodeAt(FLAGS_AT);
  const span: SpanContext = {
    traceId: ids.slice(0, SPAN_ID_AT),
    spanId: ids.slice(SPAN_ID_AT, FLAGS_AT),
    traceFlags: flags & ~RECORDED,
  };
  if (traceState) span.traceState = loadApi().createTraceState(traceState);
  return {
    span: span.traceId === NO_TRACE_ID ? undefined : span,
    isRecorded: (flags & RECORDED) !== 0,
    context: baggage ? contextWith(baggage) : EMPTY_CONTEXT,
  };
}
