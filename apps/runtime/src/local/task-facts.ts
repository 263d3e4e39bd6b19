import type { Task } from '@forkline/core';
import type { SpanFacts, TaskFacts } from '@forkline/core/observe';
import { isChunk, now } from '@forkline/core/support';
import type { Outcome, SpanView, TaskExtras, TaskRow } from '@forkline/facts';
import { describeError, describeProgress, preview, shortened, summarizeError } from './describe.js';
import { KeptValue, keptArguments } from './kept-values.js';
import { epochMs, epochMsOrNull, exactMs } from './times.js';

const MOST_SPANS = 500;
const MOST_ATTRIBUTES = 16;

/** The tasks that the monitor made, each with the id of its run if it has one. Their values are no user's secret. */
export const workloadTasks = new WeakMap<Task, string | null>();

/** How a task ended, as its observer was told. A periodic run's future does not say. */
export interface Ending {
  outcome: Outcome;
  result: unknown;
  /** A copy of the result of a task that succeeded, where values are kept. */
  kept?: KeptValue;
}

/** Nobody changes the arguments of the monitor's own tasks, so those are copied only when they are wanted. */
export function argumentsOf(facts: TaskFacts): KeptValue | undefined {
  if (!keptArguments.has(facts) && workloadTasks.has(facts.task))
    keptArguments.set(facts, KeptValue.ofArguments(facts.task.args));
  return keptArguments.get(facts);
}

export function attributesOf({ attributes = {} }: Pick<TaskFacts, 'attributes'>): Record<string, string> {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.slice(0, MOST_ATTRIBUTES).map(([key, value]) => [shortened(key, 200), shortened(preview(value), 200)]),
  );
}

export function keyText(key: string | number): string {
  return shortened(String(key), 200);
}

export function taskRow(executor: string, facts: TaskFacts, ending?: Ending): TaskRow {
  const futureState = facts.future.state;
  const state = ending?.outcome ?? (futureState === 'pending' ? 'queued' : futureState);
  const { startedAt, queuedAt, loadingAt } = facts;
  const until = ending && facts.endedAt > 0 ? facts.endedAt : now();
  return {
    id: facts.future.id,
    executor,
    name: facts.task.name,
    state,
    submittedAt: epochMs(facts.submittedAt),
    startedAt: epochMsOrNull(startedAt),
    endedAt: ending ? epochMs(until) : null,
    // Not rounded, so that a task matches the bounds of the bucket that counted it.
    waitMs: queuedAt > 0 ? Math.max((loadingAt ?? (startedAt || until)) - queuedAt, 0) : 0,
    loadMs: loadingAt ? Math.max((startedAt || until) - loadingAt, 0) : null,
    runMs: startedAt > 0 ? Math.max(until - startedAt, 0) : null,
    threadId: facts.threadId < 0 ? null : facts.threadId,
    traceId: facts.trace?.traceId ?? null,
    runId: workloadTasks.get(facts.task) ?? null,
    key: facts.key === undefined ? null : keyText(facts.key),
    waitingOn: null,
    errorSummary: ending?.outcome === 'failed' ? summarizeError(ending.result) : null,
  };
}

export function taskExtras(row: TaskRow, facts: TaskFacts, keepValues: boolean, ending?: Ending): TaskExtras {
  const withValues = keepValues || workloadTasks.has(facts.task);
  const spans = facts.trace?.spans ?? [];
  const succeeded = ending?.outcome === 'succeeded';
  return {
    history: stateHistory(row, facts),
    // An ending is told as the future settles.
    settleMs: ending && facts.startedAt > 0 ? exactMs(Math.max(now() - facts.endedAt, 0)) : null,
    bytesIn: facts.bytesIn && facts.bytesIn >= 1_024 ? facts.bytesIn : null,
    priority: facts.priority,
    key: row.key,
    affinity: facts.affinity === undefined ? null : keyText(facts.affinity),
    failedAttempts: (facts.failedAttempts ?? []).map(({ number, startedAt, endedAt, threadId, error }) => ({
      number,
      startedAt: epochMsOrNull(startedAt),
      endedAt: epochMs(endedAt),
      threadId: threadId < 0 ? null : threadId,
      errorSummary: summarizeError(error),
    })),
    timeoutMs: Number.isFinite(facts.timeoutMs) ? (facts.timeoutMs as number) : null,
    attributes: attributesOf(facts),
    isChunk: isChunk(facts.task._function),
    repeats: facts.repeats === true,
    progress: describeProgress(facts.future.latest),
    error: ending && !succeeded ? describeError(ending.result, withValues) : null,
    spanId: facts.trace?.spanId ?? null,
    spans: spans.slice(0, MOST_SPANS).map(spanView),
    droppedSpans: (facts.trace?.droppedSpans ?? 0) + Math.max(spans.length - MOST_SPANS, 0),
    args: withValues ? (argumentsOf(facts)?.preview ?? preview(facts.task.args)) : null,
    result: withValues && succeeded ? (ending.kept?.preview ?? preview(ending.result)) : null,
    retryable: withValues && ending !== undefined && argumentsOf(facts) !== undefined,
  };
}

function stateHistory(row: TaskRow, facts: TaskFacts): TaskExtras['history'] {
  const wasNeverDue =
    row.state === 'scheduled' || (facts.startedAt === 0 && facts.queuedAt > (facts.endedAt || Infinity));
  const lastAttempt = facts.failedAttempts?.at(-1);
  const queuedAt = wasNeverDue ? null : epochMsOrNull(facts.queuedAt);
  const history: TaskExtras['history'] = [];
  if (lastAttempt) history.push({ state: 'scheduled', at: epochMs(lastAttempt.endedAt) });
  else if (queuedAt !== row.submittedAt) history.push({ state: 'scheduled', at: row.submittedAt });
  if (queuedAt !== null) history.push({ state: 'queued', at: queuedAt });
  if (row.startedAt !== null) history.push({ state: 'running', at: row.startedAt });
  if (row.endedAt !== null) history.push({ state: row.state, at: row.endedAt });
  return history;
}

function spanView(span: SpanFacts): SpanView {
  return {
    spanId: span.spanId,
    parentSpanId: span.parentSpanId,
    name: shortened(span.name, 200),
    startedAt: epochMs(span.startedAt),
    endedAt: epochMs(span.endedAt),
    threadId: span.threadId,
    failed: span.failed,
    attributes: attributesOf(span),
  };
}
