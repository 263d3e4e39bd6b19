import { shownId } from '@forkline/facts/thread-ids';
import type { Attributes, Context, Span, TracerProvider } from '@opentelemetry/api';
import type { Outcome } from '../../futures/future.js';
import { now } from '../../support/clock.js';
import { guarded } from '../../support/warn.js';
import type { SpanFacts, TaskFacts, TaskTimings, TraceFacts } from '../facts.js';
import { type Carrier, toCarrier } from './carrier.js';
import { recordFailure } from './failure.js';
import { MOST_SPANS, type SpanNote, type SpanRecord, UNFINISHED } from './notes.js';
import { SPAN_KEY } from './otel.js';
import { applyChanges, factsOf, replay } from './replay.js';
import type { TaskTrace } from './tracing.js';
import { toHrTime } from './wall-clock.js';

const NO_SPANS: SpanFacts[] = [];

function costAttributes({ bytesIn, bytesOut }: TaskFacts, timings: Readonly<TaskTimings>): Attributes {
  return {
    'forkline.args_bytes': bytesIn,
    'forkline.result_bytes': bytesOut || undefined,
    'forkline.copy_ms': timings.mainCopyMs + timings.threadCopyMs || undefined,
    'forkline.compute_ms': timings.computeMs,
  };
}

/** A task's recorded span. It lives on the submitting thread, so it outlives a thread that is killed. */
export class TaskSpan implements TaskTrace, TraceFacts {
  readonly carrier: Carrier | undefined;
  readonly traceId: string;
  readonly spanId: string;
  spans: SpanFacts[] = NO_SPANS;
  droppedSpans = 0;
  readonly #provider: TracerProvider;
  readonly #span: Span;
  readonly #above: Context;
  readonly #startedAt: number;
  /** Fixed at the start, so that a change of the system clock cannot change a duration. */
  readonly #epochOffset: number;
  #replayed = 0;
  /** The inner spans that have begun and not ended, by id. */
  #open: Map<string, SpanRecord> | undefined;

  constructor(provider: TracerProvider, span: Span, above: Context, startedAt: number, epochOffset: number) {
    const ids = span.spanContext();
    this.carrier = toCarrier(ids, true, above);
    this.traceId = ids.traceId;
    this.spanId = ids.spanId;
    this.#provider = provider;
    this.#span = span;
    this.#above = above;
    this.#startedAt = startedAt;
    this.#epochOffset = epochOffset;
  }

  get facts(): TraceFacts {
    return this;
  }

  get context(): Context {
    return this.#above.setValue(SPAN_KEY, this.#span);
  }

  addSpans(spans: unknown): void {
    const note = spans as SpanNote;
    if (note.type === 'started') {
      this.#open ??= new Map();
      this.#open.set(note.span.spanId, note.span);
    } else if (note.type === 'ended') {
      this.#add(note.span);
    } else if (note.type === 'dropped') {
      this.droppedSpans += note.count;
    } else if (note.type === 'changed' && note.spanId === this.spanId && this.#span.isRecording()) {
      applyChanges(this.#span, note.changes, this.#epochOffset);
    }
  }

  threadLost(threadId: number): void {
    const endedAt = now();
    for (const record of [...(this.#open?.values() ?? [])].reverse()) {
      if (record.threadId !== threadId) continue;
      const attributes = { ...record.attributes, [UNFINISHED]: true };
      guarded('Tracing', () => this.#add({ ...record, attributes, endedAt }));
    }
  }

  setAttempt(number: number): void {
    this.#span.setAttribute('forkline.attempt', number);
  }

  end(task: TaskFacts, outcome: Outcome, result: unknown): void {
    const span = this.#span;
    const { startedAt, endedAt, threadId } = task;
    // A periodic run that is cancelled before it is due never began, and its span would be dated in the future.
    if (endedAt < this.#startedAt) return;
    const settledAt = Math.max(now(), endedAt);
    const endTime = toHrTime(settledAt + this.#epochOffset);
    span.setAttribute('forkline.task.outcome', outcome);
    if (startedAt > 0) {
      span.setAttribute('forkline.queue.wait_ms', Math.max(task.waitMs, 0));
      if (task.loadingAt) span.setAttribute('forkline.load_ms', startedAt - task.loadingAt);
      span.setAttribute('forkline.run_ms', Math.max(endedAt - startedAt, 0));
      span.setAttribute('forkline.settle_ms', settledAt - endedAt);
    }
    if (task.timings) span.setAttributes(costAttributes(task, task.timings));
    if (threadId >= 0) span.setAttribute('thread.id', shownId(threadId));
    if (this.droppedSpans > 0) span.setAttribute('forkline.dropped_spans', this.droppedSpans);
    if (outcome === 'failed') recordFailure(span, result, endTime);
    span.end(endTime);
  }

  #add(record: SpanRecord): void {
    this.#open?.delete(record.spanId);
    if (this.#replayed === MOST_SPANS) {
      this.droppedSpans++;
      return;
    }
    this.#replayed++;
    if (record.parent && record.traceId === this.traceId) {
      if (this.spans === NO_SPANS) this.spans = [];
      this.spans.push(factsOf(record, record.parent.spanId, this.#epochOffset));
    }
    replay(this.#provider, record, this.#above, this.#epochOffset);
  }
}
