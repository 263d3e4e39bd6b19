import { utilisationOf } from '@forkline/history';
import type { TimelineQuery } from '../api/inputs.js';
import { groupBy, type Part, type Scope } from '../processes/scope.js';
import type { SpanView, TaskRow, TimelineBar, TimelineLane, TimelineView } from '../views/index.js';
import { periodsOf } from './charts.js';
import { coverageOf } from './tasks.js';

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
function thinned<Bar extends TimelineBar>(bars: Bar[], limit: number, at: number): Bar[] {
  if (bars.length <= limit) return bars;
  const lengthOf = (bar: Bar): number => (bar.endedAt === null ? at : bar.endedAt - bar.startedAt);
  const longest = new Set(bars.toSorted((a, b) => lengthOf(b) - lengthOf(a)).slice(0, Math.ceil(limit / 2)));
  const rest = bars.filter((bar) => !longest.has(bar));
  const room = limit - longest.size;
  return [...longest, ...Array.from({ length: room }, (_, index) => rest[Math.floor((index * rest.length) / room)])];
}

/** The bars that are running, or that ended from `from` on. */
function barsSince({ member, executor: { snapshot, log } }: Part, from: number): PlacedBar[] {
  const seenAt = member.history.snapshot.at;
  if (seenAt < from) return [];
  const lostAt = member.state === 'gone' ? seenAt : null;
  // Every thread that works on a fork/join tree lists its root. When a thief joined in is not known until it is done.
  const bars = snapshot.threads.flatMap(({ threadId, running }) =>
    running
      .flatMap(({ row }) => barsOf(row, []))
      .map((bar) => ({ ...bar, endedAt: bar.endedAt ?? lostAt, threadId, subtask: bar.threadId !== threadId })),
  );
  for (const { row, extras } of log.records) if ((row.endedAt ?? 0) >= from) bars.push(...barsOf(row, extras.spans));
  return bars;
}

export function timelineView(scope: Scope, query: TimelineQuery): TimelineView {
  const { at } = scope;
  const parts = scope.named(query.executor);
  const to = query.to ?? at;
  const from = to - query.windowMs;
  const visible = parts
    .flatMap((part) => barsSince(part, from).map((bar) => ({ ...bar, executor: part.executor })))
    .filter(({ startedAt, endedAt }) => startedAt <= to && (endedAt ?? at) >= from);
  const bars = thinned(visible, query.limit, at).sort((a, b) => a.startedAt - b.startedAt);
  const barsByExecutor = groupBy(bars, ({ executor }) => executor);
  const periods = periodsOf(parts, BUSY_REACH_MS, from).filter(([, steps]) =>
    steps.some(({ step }) => step.from <= to),
  );

  const lanes = parts.flatMap(({ member, executor }): TimelineLane[] => {
    const byThread = groupBy(barsByExecutor.get(executor) ?? [], ({ threadId }) => threadId);
    const alive = new Set(executor.snapshot.threads.map(({ threadId }) => threadId));
    const steps = periods.map(([, each]) => each.find((part) => part.executor === executor)?.step);
    return [...new Set([...alive, ...byThread.keys()])]
      .sort((a, b) => a - b)
      .map((threadId) =>
        scope.tag(member, {
          threadId,
          seenAt: member.history.snapshot.at,
          alive: alive.has(threadId) && member.state !== 'gone',
          bars: (byThread.get(threadId) ?? []).map(({ threadId: _, executor: __, ...bar }) => bar),
          busy: steps.map((step) => (step ? utilisationOf(step, threadId) : 0)),
        }),
      );
  });
  return {
    at,
    from,
    to,
    busyAt: periods.map(([end]) => end),
    lanes,
    sampled: bars.length < visible.length || parts.some(({ executor }) => executor.mayLack(from)),
    coverage: coverageOf(parts.map(({ executor }) => executor)),
  };
}
