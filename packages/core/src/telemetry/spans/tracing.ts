import type { Context, SpanContext, SpanOptions, TracerProvider } from '@opentelemetry/api';
import type { AttributeValue } from '../../futures/executor-service.js';
import type { Outcome } from '../../futures/future.js';
import { warn } from '../../support/warn.js';
import type { Task } from '../../tasks/task.js';
import type { TaskFacts, TraceFacts } from '../facts.js';
import { toCarrier } from './carrier.js';
import { activeContext, NO_TRACE_ID, otel, SPAN_KEY, spanContextOf, tracerOf, withContext } from './otel.js';
import { TaskSpan } from './task-span.js';
import { epochOffset, toHrTime } from './wall-clock.js';

/** The main thread's side of one task's trace. */
export interface TaskTrace {
  /** Goes to the thread with the arguments, and there to `runTraced`. Plain data, or `undefined` to send nothing. */
  readonly carrier: unknown;
  /** Set when the span is recorded. */
  readonly facts: TraceFacts | undefined;
  /** The context that the task's code runs in. */
  readonly context: Context;
  /** Takes what a thread gave to `sendSpans`. It can come after `end`. */
  addSpans(spans: unknown): void;
  /** Ends the spans that a thread had open when it died or was terminated. */
  threadLost(threadId: number): void;
  /** Call as the future settles. */
  /** Numbers the span, for a task that may be tried again. */
  setAttempt(number: number): void;
  end(task: TaskFacts, outcome: Outcome, result: unknown): void;
}

/** Where a task was given whose spans start later: a periodic one, or one that is tried again. */
export interface TraceOrigin {
  readonly span: SpanContext | undefined;
  /** Has the baggage, and a span only if that is to be the parent. */
  readonly context: Context;
}

type SubmitAttributes = Record<string, AttributeValue | undefined>;

/** The place to link periodic runs to. There is one even when no span is active, so that no run adopts a stray parent. */
export function traceOrigin(): TraceOrigin {
  const context = activeContext();
  return { span: spanContextOf(context), context: context.deleteValue(SPAN_KEY) };
}

/** The place of a span that starts now, kept for spans that start later. */
export function traceParent(): TraceOrigin {
  return { span: undefined, context: activeContext() };
}

const parts = new WeakMap<Task, TaskTrace | undefined>();

/** Gives `task` no span of its own: what it traces goes under `whole`. */
export function traceAsPartOf(whole: TaskTrace | undefined, task: Task): void {
  const part = whole && {
    carrier: whole.carrier,
    facts: undefined,
    context: whole.context,
    addSpans: (spans: unknown) => whole.addSpans(spans),
    threadLost: (threadId: number) => whole.threadLost(threadId),
    setAttempt: ignore,
    end: ignore,
  };
  parts.set(task, part);
}

/** Starts a task's span under the active one; with an `origin`, as a trace of its own that links there. */
export function beginTrace(
  task: TaskFacts,
  executor: string,
  attributes: SubmitAttributes | undefined,
  origin: TraceOrigin | undefined,
): TaskTrace | undefined {
  const registered = otel();
  if (registered === undefined) return undefined;
  if (parts.has(task.task)) return parts.get(task.task);
  try {
    const above = origin?.context ?? registered.context?.active() ?? activeContext();
    const provider = registered.trace;
    return provider ? startSpan(provider, task, executor, attributes, above, origin?.span) : passOn(above);
  } catch (error) {
    warn('Tracing threw', error);
    return undefined;
  }
}

/** Calls `run`, which does the task's work on this very thread, with the task's span active. */
export function runUnder<T>(trace: TaskTrace | undefined, run: () => T): T {
  return trace ? withContext(trace.context, run) : run();
}

function startSpan(
  provider: TracerProvider,
  task: TaskFacts,
  executor: string,
  attributes: SubmitAttributes | undefined,
  above: Context,
  link: SpanContext | undefined,
): TaskTrace | undefined {
  const { name } = task.task;
  const startedAt = task.queuedAt;
  const offset = epochOffset(task.submittedAt);
  const options: SpanOptions = {
    startTime: toHrTime(startedAt + offset),
    attributes,
    links: link && [{ context: link }],
  };
  const span = tracerOf(provider).startSpan(name, options, above);
  if (!span.isRecording()) {
    return passOn(span.spanContext().traceId === NO_TRACE_ID ? above : above.setValue(SPAN_KEY, span));
  }
  // The SDK copies the attributes of `startSpan` three times, sampled or not, so ours are set afterwards.
  span.setAttribute('code.function.name', name);
  span.setAttribute('forkline.executor', executor);
  span.setAttribute('forkline.task.id', task.future.id);
  return new TaskSpan(provider, span, above, startedAt, offset);
}

function ignore(): void {}

/** A task that is not recorded still gets its caller's baggage, and the decision not to sample to pass on in turn. */
function passOn(context: Context): TaskTrace | undefined {
  const carrier = toCarrier(spanContextOf(context), false, context);
  return carrier === undefined
    ? undefined
    : { carrier, facts: undefined, context, addSpans: ignore, setAttempt: ignore, threadLost: ignore, end: ignore };
}
