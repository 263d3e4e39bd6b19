// What a thread tells the main thread about spans, through `TaskContext.sendSpans`. All of it is plain data.
import type { Attributes, HrTime, SpanKind, SpanStatus } from '@opentelemetry/api';

/** The most spans below one task's own, over all the threads that work on it. */
export const MOST_SPANS = 1_000;

/** Marks a span that was still open when its task or its thread ended. */
export const UNFINISHED = 'forkline.unfinished';

/** A reading of `now()`, or a time since 1970 that task code gave. */
export type SpanTime = number | HrTime;

export interface SpanIds {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceFlags: number;
  readonly traceState: string | undefined;
}

/** What can be done to a span between its start and its end. */
export interface SpanChanges {
  name?: string;
  attributes?: Attributes;
  events?: { readonly name: string; readonly attributes: Attributes; readonly time: SpanTime }[];
  links?: { readonly ids: SpanIds; readonly attributes: Attributes }[];
  status?: SpanStatus;
}

/** A span that task code started. */
export interface SpanRecord extends Required<SpanChanges> {
  readonly scope: { readonly name: string; readonly version?: string; readonly schemaUrl?: string };
  readonly traceId: string;
  readonly spanId: string;
  readonly parent: (SpanIds & { readonly isRemote: boolean }) | undefined;
  readonly kind: SpanKind | undefined;
  readonly threadId: number;
  readonly startedAt: SpanTime;
  endedAt: SpanTime;
}

export type SpanNote =
  | { readonly type: 'started' | 'ended'; readonly span: SpanRecord }
  /** Task code has changed the span that was active when it began. */
  | { readonly type: 'changed'; readonly spanId: string; readonly changes: SpanChanges }
  | { readonly type: 'dropped'; readonly count: number };
