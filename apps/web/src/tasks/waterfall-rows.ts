import { shownId, threadNoun, threadTitle } from '@forkline/facts/thread-ids';
import type { SpanView, TaskDetail } from '@forkline/runtime/views/index';
import type { WaterfallRow } from '@forkline/ui';
import { capitalise } from '@forkline/ui';

const PHASES: Partial<Record<string, string>> = { scheduled: 'Scheduled', queued: 'Queue wait', running: 'Run' };

/** The task's earlier attempts, its phases, and under its run the tree of its spans. */
export function waterfallRows(task: TaskDetail, now: number): WaterfallRow[] {
  const rows = task.history.flatMap(({ state, at }, index): WaterfallRow | WaterfallRow[] => {
    const label = state === 'scheduled' && task.failedAttempts.length > 0 ? 'Retry wait' : PHASES[state];
    if (!label) return [];
    const note =
      state === 'running' && task.threadId !== null ? `on ${threadTitle(task.threadId).toLowerCase()}` : undefined;
    const to = task.history[index + 1]?.at ?? Math.max(at, now);
    const row = { id: state, label, note, depth: 0, tone: state, from: at, to, facts: {} };
    if (state !== 'queued' || task.loadMs === null) return row;
    const takenAt = at + task.waitMs;
    return [
      { ...row, to: takenAt },
      { ...row, id: 'load', label: 'Module load', tone: 'muted', from: takenAt },
    ];
  });

  const attempts = task.failedAttempts.map(({ number, startedAt, endedAt, threadId }): WaterfallRow => {
    const note = threadId === null ? undefined : `on ${threadTitle(threadId).toLowerCase()}`;
    const [id, label] = [`attempt-${number}`, `Attempt ${number}`];
    return { id, label, note, depth: 0, tone: 'failed', from: startedAt ?? endedAt, to: endedAt, facts: {} };
  });
  rows.unshift(...attempts);

  // A span whose parent was dropped, or has not ended, hangs from the task.
  const known = new Set(task.spans.map(({ spanId }) => spanId));
  const children = new Map<string, SpanView[]>();
  for (const span of task.spans.toSorted((a, b) => a.startedAt - b.startedAt)) {
    const parent = known.has(span.parentSpanId) ? span.parentSpanId : '';
    children.set(parent, [...(children.get(parent) ?? []), span]);
  }

  const addChildren = (parentId: string, parentThread: number | null, depth: number): void => {
    for (const { spanId, name, startedAt, endedAt, threadId, failed, attributes } of children.get(parentId) ?? []) {
      const stolen = parentThread !== null && threadId !== parentThread;
      rows.push({
        id: spanId,
        label: name,
        note: stolen ? `stolen by thread ${threadId}` : undefined,
        depth,
        tone: failed ? 'failed' : stolen ? 'p90' : 'name-1',
        from: startedAt,
        to: endedAt,
        facts: { [capitalise(threadNoun(threadId))]: String(shownId(threadId)), 'Span id': spanId, ...attributes },
      });
      addChildren(spanId, task.threadId === null ? null : threadId, depth + 1);
    }
  };
  addChildren('', task.threadId, 1);
  if (task.endedAt !== null && task.settleMs !== null) {
    const [from, to] = [task.endedAt, task.endedAt + task.settleMs];
    rows.push({
      id: 'settle',
      label: 'Result wait',
      note: 'for the main thread',
      depth: 0,
      tone: 'queued',
      from,
      to,
      facts: {},
    });
  }
  return rows;
}
