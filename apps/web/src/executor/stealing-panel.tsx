import type { ForkJoinView } from '@forkline/runtime/views/index';
import { type Column, DataTable, Empty, formatCount, Meter, Panel, StealMatrix } from '@forkline/ui';
import type { ReactNode } from 'react';

type Worker = ForkJoinView['threads'][number];

/** The depth that fills a deque's bar, unless one is deeper: a bar should not be full at a depth of one. */
const FULL_DEPTH = 16;

export function StealingPanel({ forkJoin }: { forkJoin: ForkJoinView }): ReactNode {
  const threads = forkJoin.threads.toSorted((a, b) => a.threadId - b.threadId);
  if (threads.length === 0) {
    return (
      <Panel title="Work stealing">
        <Empty title="Nothing has forked yet">Run a fork/join task, and this shows who steals from whom.</Empty>
      </Panel>
    );
  }
  const deepest = Math.max(FULL_DEPTH, ...threads.map(({ dequeDepth }) => dequeDepth));
  const columns: Column<Worker>[] = [
    { header: 'Thread', width: '5rem', cell: ({ threadId }) => threadId },
    {
      header: 'Deque depth',
      width: '8rem',
      cell: ({ dequeDepth }) => (
        <Meter fraction={dequeDepth / deepest} tone="queued">
          {formatCount(dequeDepth)}
        </Meter>
      ),
    },
    { header: 'Forks', numeric: true, cell: ({ forks }) => formatCount(forks) },
    {
      header: 'Steals',
      numeric: true,
      cell: ({ stealsFrom }) => formatCount(stealsFrom.reduce((sum, count) => sum + count, 0)),
    },
    { header: 'Parks', numeric: true, cell: ({ parks }) => formatCount(parks) },
  ];
  return (
    <div className="grid gap-3 xl:grid-cols-2">
      <Panel title="Deques" note={`Parallelism ${forkJoin.parallelism}`} flush>
        <DataTable label="Deques" columns={columns} rows={threads} keyOf={({ threadId }) => threadId} />
      </Panel>
      <Panel title="Who stole from whom" note="Subtasks, since the pool was made">
        <StealMatrix
          threads={threads.map(({ threadId }) => String(threadId))}
          steals={threads.map(({ stealsFrom }) => threads.map(({ index }) => stealsFrom[index] ?? 0))}
        />
      </Panel>
    </div>
  );
}
