import type { ForkJoinView } from '@forkline/runtime/views/index';
import { type Column, DataTable, Empty, formatCount, Meter, Panel, StealMatrix } from '@forkline/ui';
import type { ReactNode } from 'react';

type Worker = ForkJoinView['threads'][number];

/** The depth that fills a deque's bar, unless one is deeper: a bar should not be full at a depth of one. */
const FULL_DEPTH = 16;

/** A place in the pool keeps its counts when its thread has ended. */
const nameOf = ({ threadId, index }: Worker): string => (threadId < 0 ? `ended (${index})` : String(threadId));

export function StealingPanel({ forkJoin }: { forkJoin: ForkJoinView }): ReactNode {
  const threads = forkJoin.threads;
  if (threads.length === 0) {
    return (
      <Panel title="Work stealing">
        <Empty title="Nothing has forked yet">Run a fork/join task, and this shows who steals from whom.</Empty>
      </Panel>
    );
  }
  const deepest = Math.max(FULL_DEPTH, ...threads.map(({ dequeDepth }) => dequeDepth));
  const columns: Column<Worker>[] = [
    { header: 'Thread', width: '5rem', cell: nameOf },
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
        <DataTable label="Deques" columns={columns} rows={threads} keyOf={({ index }) => index} />
      </Panel>
      <Panel title="Who stole from whom" note="Subtasks, since the pool was made">
        <StealMatrix
          threads={threads.map(nameOf)}
          steals={threads.map(({ stealsFrom }) => threads.map(({ index }) => stealsFrom[index] ?? 0))}
        />
      </Panel>
    </div>
  );
}
