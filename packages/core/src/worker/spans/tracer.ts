import { threadId } from 'node:worker_threads';
import { childThreadId } from '@forkline/facts/thread-ids';
import type { Context, Span, SpanContext, SpanOptions, Tracer, TracerProvider } from '@opentelemetry/api';
import { isPoolProcess } from '../../support/pool-process.js';
import { contexts } from '../../tasks/task-context.js';
import type { SpanRecord } from '../../telemetry/spans/notes.js';
import {
  activeContext,
  NO_SPAN_ID,
  NO_TRACE_ID,
  randomId,
  SAMPLED,
  SPAN_KEY,
  spanContextOf,
  spanOf,
  withContext,
} from '../../telemetry/spans/otel.js';
import { contextOfTask, outboxOf } from './context-manager.js';
import { plainIds, plainTime } from './inputs.js';
import { RecordedSpan, ThreadSpan } from './spans.js';

const NO_SPAN = new ThreadSpan({ traceId: NO_TRACE_ID, spanId: NO_SPAN_ID, traceFlags: 0 });
/** Set by `suppressTracing` of the SDK. */
const SUPPRESS_KEY = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** Records the spans of a recorded task, for the main thread's provider. */
export class ThreadTracer implements Tracer {
  readonly #scope: SpanRecord['scope'];
  readonly #ownProvider: () => TracerProvider | undefined;

  /** `ownProvider` gives the provider that task code has registered on this thread, which then takes over. */
  constructor(scope: SpanRecord['scope'], ownProvider: () => TracerProvider | undefined) {
    this.#scope = scope;
    this.#ownProvider = ownProvider;
  }

  startSpan(name: string, options: SpanOptions = {}, context: Context = activeContext()): Span {
    const scope = this.#scope;
    const own = this.#ownProvider();
    if (own) return own.getTracer(scope.name, scope.version, scope).startSpan(name, options, context);
    if (context.getValue(SUPPRESS_KEY)) return NO_SPAN;
    const parent = options.root ? undefined : spanContextOf(context);
    const outbox = outboxOf(context) ?? outboxOf(contextOfTask(contexts.getStore()));
    const isWanted = !parent || (parent.traceFlags & SAMPLED) !== 0 || spanOf(context)?.isRecording();
    if (!isWanted || !outbox?.admitSpan()) return parent ? new ThreadSpan(parent) : NO_SPAN;
    const ids: SpanContext = {
      traceId: parent?.traceId ?? randomId(NO_TRACE_ID.length),
      spanId: randomId(NO_SPAN_ID.length),
      traceFlags: parent?.traceFlags ?? SAMPLED,
      traceState: parent?.traceState,
    };
    const record: SpanRecord = {
      scope,
      name: String(name),
      traceId: ids.traceId,
      spanId: ids.spanId,
      parent: parent && { ...plainIds(parent), isRemote: parent.isRemote === true },
      kind: options.kind,
      threadId: isPoolProcess ? childThreadId(process.pid) : threadId,
      startedAt: plainTime(options.startTime),
      endedAt: 0,
      attributes: {},
      events: [],
      links: [],
      status: { code: 0 },
    };
    const span = new RecordedSpan(ids, record, outbox);
    if (options.attributes) span.setAttributes(options.attributes);
    if (options.links) span.addLinks(options.links);
    outbox.open(span, record);
    return span;
  }

  /** The API's three overloads: options and a context may come before the function. */
  startActiveSpan<F extends (span: Span) => unknown>(name: string, ...rest: unknown[]): ReturnType<F> {
    const run = rest.pop() as F;
    const [options, context = activeContext()] = rest as [SpanOptions?, Context?];
    const span = this.startSpan(name, options, context);
    return withContext(context.setValue(SPAN_KEY, span), () => run(span) as ReturnType<F>);
  }
}
