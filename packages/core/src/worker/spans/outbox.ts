import { guarded } from '../../support/warn.js';
import type { TaskContext } from '../../tasks/task-context.js';
import { MOST_SPANS, type SpanChanges, type SpanNote, type SpanRecord } from '../../telemetry/spans/notes.js';

/** The most calls that change a task's own span. Each is a message. */
const MOST_CHANGES = 1_000;

export interface OpenSpan {
  endUnfinished(): void;
}

/** The way from one recorded task to the main thread, and the limits on what goes there. */
export class Outbox {
  readonly #task: TaskContext;
  readonly #open = new Set<OpenSpan>();
  #spans = 0;
  #changes = 0;
  #dropped = 0;

  constructor(task: TaskContext) {
    this.#task = task;
  }

  /** Whether one more span may be recorded. It is decided at the start, so that no parent is dropped for its children. */
  admitSpan(): boolean {
    if (this.#spans++ < MOST_SPANS) return true;
    // Queued before the task's promise can settle, so the count is sent ahead of the result.
    if (this.#dropped++ === 0) queueMicrotask(() => this.flush());
    return false;
  }

  /** Has `span` end with its task at the latest. The main thread hears of it now, to end it if this thread is lost. */
  open(span: OpenSpan, record: SpanRecord): void {
    this.#send({ type: 'started', span: record });
    this.#open.add(span);
    this.#task.atEnd(this.#endOpen);
  }

  sendSpan(span: OpenSpan, record: SpanRecord): void {
    this.#open.delete(span);
    this.#send({ type: 'ended', span: record });
  }

  sendChanges(spanId: string, changes: SpanChanges): void {
    if (this.#changes++ < MOST_CHANGES) this.#send({ type: 'changed', spanId, changes });
  }

  /** Sends the count of the spans that were dropped since the last time. */
  flush(): void {
    if (this.#dropped > 0) this.#send({ type: 'dropped', count: this.#dropped });
    this.#dropped = 0;
  }

  readonly #endOpen = (): void => {
    for (const span of [...this.#open].reverse()) span.endUnfinished();
  };

  #send(note: SpanNote): void {
    guarded('Tracing', () => this.#task.sendSpans(note));
  }
}
