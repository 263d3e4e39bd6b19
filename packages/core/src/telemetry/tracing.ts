import type { AttributeValue } from '../executors/executor-service.js';
import type { Outcome } from '../futures/future.js';
import type { TaskFacts, TraceFacts } from './facts.js';

/** The main thread's side of one task's trace. */
export interface TaskTrace {
  /** Goes to the thread with the arguments, and there to `runTraced`. Plain data, or `undefined` to send nothing. */
  readonly carrier: unknown;
  /** Set when the span is recorded. */
  readonly facts: TraceFacts | undefined;
  /** Takes what a thread gave to `sendSpans`. It can come after `end`. */
  addSpans(spans: unknown): void;
  end(task: TaskFacts, outcome: Outcome, result: unknown): void;
}

/** Where a periodic task was scheduled. */
export type TraceOrigin = object;

/** The place to link periodic runs to, or `undefined` when nothing is traced. */
export function traceOrigin(): TraceOrigin | undefined {
  return undefined;
}

/** Starts a task's span under the active one; with an `origin`, as a trace of its own that links there. */
export function beginTrace(
  _task: TaskFacts,
  _executor: string,
  _attributes: Record<string, AttributeValue | undefined> | undefined,
  _origin: TraceOrigin | undefined,
): TaskTrace | undefined {
  return undefined;
}
