import type { TimelineQuery } from '../api/inputs.js';
import { coverageOf, type ExecutorHistory } from '../history/executor-history.js';
import { utilisationOf } from '../history/step.js';
import { taskRow } from '../history/task-views.js';
import { epochMs } from '../history/times.js';
import type { SpanView, TaskRow, TimelineBar, TimelineView } from '../views/index.js';

const BUSY_REACH_MS = 300_000;

type PlacedBar = TimelineBar & { threadId: number };

/** A task's own bar, and one for each outermost span that ran on another thread: its stolen subtasks. */
function barsOf({ id, name, state, threadId, startedAt, endedAt }: TaskRow, spans: SpanView[]): PlacedBar[] {
  if (threadId === null || startedAt === null) return [];
  const bars: PlacedBar[] = [{ id, name, state, threadId, startedAt, endedAt, subtask: false }];
  if (spans.length === 0) return bars;
  const threadOf = new Map(spans.map((span) => [span.spanId, span.threadId]));
  for (const span of spans) {
    if (span.threadId === (threadOf.get(span.parentSpanId) ?? threadId)) continue;
    const { name, threadId: thief, startedAt, endedAt, failed } = span;
    bars.push({ id, name, state: failed ? 'failed' : 'succeeded', threadId: thief, startedAt, endedAt, subtask: true });
  }
  return bars;
}

/** At most `limit` bars: half of them the longest, and the rest spread evenly over time. */
function thinned(bars: PlacedBar[], limit: number, at: number): PlacedBar[] {
  if (bars.length <= limit) return bars;
  const lengthOf = (bar: PlacedBar): number => (bar.endedAt === null ? at : bar.endedAt - bar.startedAt);
  const longest = new Set(bars.toSorted((a, b) => lengthOf(b) - lengthOf(a)).slice(0, Math.ceil(limit / 2)));
  const rest = bars.filter((bar) => !longest.has(bar));
  const room = limit - longest.size;
  return [...longest, ...Array.from({ length: room }, (_, index) => rest[Math.floor((index * rest.length) / room)])];
}

export function timelineView(history: ExecutorHistory, query: TimelineQuery): TimelineView {
  const { name, probe, log, series } = history;
  const at = epochMs();
  const to = query.to ?? at;
  const from = to - query.windowMs;
  const overlaps = (start: number, end: number | null): boolean => start <= to && (end ?? at) >= from;

  const threads = probe.threads();
  // Every thread that works on a fork/join tree lists its root. When a thief joined in is not known until it is done.
  const all = threads.flatMap(({ threadId, running }) =>
    running
      .flatMap(({ task }) => barsOf(taskRow(name, task), []))
      .map((bar) => ({ ...bar, threadId, subtask: bar.threadId !== threadId })),
  );
  for (const { row, extras } of log.records) {
    if ((row.endedAt as number) >= from) all.push(...barsOf(row, extras.spans));
  }
  const visible = all.filter((bar) => overlaps(bar.startedAt, bar.endedAt));
  const bars = thinned(visible, query.limit, at).sort((a, b) => a.startedAt - b.startedAt);

  const steps = series.chart(BUSY_REACH_MS).steps.filter((step) => overlaps(epochMs(step.from), epochMs(step.to)));
  const alive = new Set(threads.map(({ threadId }) => threadId));
  const threadIds = [...new Set([...alive, ...bars.map(({ threadId }) => threadId)])].sort((a, b) => a - b);
  return {
    at,
    from,
    to,
    busyAt: steps.map((step) => Math.round(epochMs(step.to))),
    lanes: threadIds.map((laneId) => ({
      threadId: laneId,
      alive: alive.has(laneId),
      bars: bars.filter((bar) => bar.threadId === laneId).map(({ threadId: _, ...bar }) => bar),
      busy: steps.map((step) => utilisationOf(step, laneId)),
    })),
    sampled: bars.length < visible.length || log.mayLack(from),
    coverage: coverageOf([history]),
  };
}
