import { shownId, threadTitle } from '@forkline/facts/thread-ids';
import type { ExecutorDetail, ExecutorKind, ThreadLossView, ThreadView } from '@forkline/runtime/views/index';
import {
  Call,
  type Column,
  capitalise,
  DataTable,
  Empty,
  formatBytes,
  formatClock,
  formatCount,
  formatDuration,
  Meter,
  NO_VALUE,
  Panel,
  plural,
  StateLabel,
} from '@forkline/ui';
import type { ReactNode } from 'react';
import { keyIn } from '../data/processes';
import { useReadOnly } from '../data/session';
import { TaskLink, ThreadLink } from '../shared/links';
import { useProcessColumn } from '../shared/process-column';
import { workersOf } from '../shared/workers';
import { callSiteOf } from '../threads/call-sites';

function ThreadState({ thread: { state, running } }: { thread: ThreadView }): ReactNode {
  if (state !== 'busy' || running.length === 0) return <span className="pl-5 text-muted">{capitalise(state)}</span>;
  return <StateLabel state={running.every(({ waitingOn }) => waitingOn) ? 'waiting' : 'running'} />;
}

function CurrentTask({ thread: { running, runningCount, process } }: { thread: ThreadView }): ReactNode {
  const [task] = running;
  if (!task) return <span className="text-muted">{NO_VALUE}</span>;
  const notes = [
    task.waitingOn && `waits on ${task.waitingOn}`,
    task.interruptedAt !== null && 'interrupted, not yet stopped',
    runningCount > 1 && `and ${runningCount - 1} more`,
  ];
  return (
    <div className="wrap-anywhere w-0 min-w-[max(100%,12rem)] whitespace-normal py-1.5">
      <TaskLink id={task.id} process={process} className="quiet-link">
        {task.name}
      </TaskLink>{' '}
      <span className="text-muted">{notes.filter(Boolean).join(', ')}</span>
    </div>
  );
}

/** When the pool starts and replaces threads, where that is more than a fixed number of them. */
function policyOf({ sizing, threadsRecycled }: ExecutorDetail): string {
  const { coreThreads, maxThreads, growth, queueCapacity, recycleAfterTasks, recycleHeapMb } = sizing;
  const when = growth === 'eager' || queueCapacity === null ? 'before tasks queue' : 'once the queue is full';
  const limits = [
    recycleAfterTasks && plural(recycleAfterTasks, 'task'),
    recycleHeapMb && `${formatCount(recycleHeapMb)} MB of heap`,
  ].filter(Boolean);
  return [
    growth && coreThreads !== maxThreads && `Grows from ${coreThreads} to ${maxThreads} ${when}`,
    limits.length > 0 && `Each is recycled after ${limits.join(' or ')}: ${formatCount(threadsRecycled)} so far`,
  ]
    .filter(Boolean)
    .join(' · ');
}

const RESIDENT_COLUMN: Column<ThreadView> = {
  header: 'Resident',
  width: '6rem',
  numeric: true,
  cell: ({ child }) => formatBytes(child?.rssBytes),
};

export function ThreadsPanel({ executor }: { executor: ExecutorDetail }): ReactNode {
  const { threads, at: now } = executor;
  const readOnly = useReadOnly(threads[0]?.process);
  const hasChildren = executor.stats.kind === 'process-pool';
  const [noun, title] = hasChildren ? ['Process', 'Child processes'] : ['Thread', 'Threads'];
  const columns: Column<ThreadView>[] = [
    {
      header: noun,
      width: hasChildren ? '8rem' : '5rem',
      cell: ({ threadId, process }) => (
        <ThreadLink threadId={threadId} process={process} className="quiet-link">
          {noun} {shownId(threadId)}
        </ThreadLink>
      ),
    },
    { header: 'State', width: '7rem', cell: (thread) => <ThreadState thread={thread} /> },
    { header: 'Current task', cell: (thread) => <CurrentTask thread={thread} /> },
    { header: 'Task age', width: '6rem', numeric: true, cell: ({ running }) => formatDuration(running[0]?.runMs) },
    {
      header: 'Utilisation',
      width: '9rem',
      cell: ({ utilisation }) => <Meter fraction={utilisation} tone="running" />,
    },
    {
      header: 'CPU time',
      width: '6rem',
      numeric: true,
      from: 'xl',
      cell: ({ child, cpuMs }) => formatDuration(child?.cpuMs ?? cpuMs),
    },
    ...(hasChildren ? [RESIDENT_COLUMN] : []),
    {
      header: 'Heap',
      width: '10rem',
      numeric: true,
      from: hasChildren ? 'xl' : undefined,
      cell: ({ heapUsedBytes, heapLimitBytes }) => (
        <>
          {formatBytes(heapUsedBytes)}{' '}
          {heapLimitBytes && <span className="text-muted">of {formatBytes(heapLimitBytes)}</span>}
        </>
      ),
    },
    {
      header: 'Completed',
      width: '7rem',
      numeric: true,
      from: hasChildren ? '2xl' : 'xl',
      cell: ({ completed }) => (executor.foreign?.seesTasks === false ? NO_VALUE : formatCount(completed)),
    },
    {
      header: 'Alive for',
      width: '7rem',
      numeric: true,
      from: hasChildren ? '2xl' : 'xl',
      cell: ({ startedAt }) => formatDuration(Math.round((now - startedAt) / 1000) * 1000),
    },
  ];
  if (!readOnly) {
    columns.push({
      header: 'Look inside',
      width: '9rem',
      numeric: true,
      cell: ({ threadId, process }) => (
        <ThreadLink threadId={threadId} process={process}>
          Stack, profile
        </ThreadLink>
      ),
    });
  }
  return (
    <Panel title={title} note={policyOf(executor)} flush>
      {threads.length === 0 ? (
        <Empty title={`No ${title.toLowerCase()}`}>
          They start when there is work. Submit a task to this executor.
        </Empty>
      ) : (
        <DataTable label={title} columns={columns} rows={threads} keyOf={({ threadId }) => threadId} />
      )}
    </Panel>
  );
}

const LOSS_KINDS = { crash: 'Crashed', 'ignored-interrupt': 'Ignored an interrupt', start: 'Could not start' };

const LOSS_COLUMNS: Column<ThreadLossView>[] = [
  { header: 'Time', width: '6rem', cell: ({ at }) => formatClock(at) },
  { header: 'Lost', width: '8rem', cell: ({ threadId }) => threadTitle(threadId) },
  { header: 'Why', cell: ({ kind }) => <StateLabel state="failed">{LOSS_KINDS[kind]}</StateLabel> },
  {
    header: 'Task',
    cell: ({ tasks: [task], process }) =>
      task ? (
        <TaskLink id={task.id} process={process} className="quiet-link">
          {task.name}
        </TaskLink>
      ) : (
        NO_VALUE
      ),
  },
  {
    header: 'Error',
    wrap: true,
    cell: ({ message, place }) => (
      <div className="min-w-64 py-1">
        <p className="text-muted">{message}</p>
        {place && <Call call={callSiteOf(place)} />}
      </div>
    ),
  },
];

export function LossesPanel({ kind, losses }: { kind: ExecutorKind; losses: ThreadLossView[] }): ReactNode {
  const title = `Lost ${workersOf(kind).many}`;
  return (
    <Panel title={title} note="Newest first" flush>
      <DataTable
        label={title}
        columns={[...useProcessColumn(), ...LOSS_COLUMNS]}
        rows={losses}
        keyOf={({ threadId, process }) => keyIn(process, threadId)}
      />
    </Panel>
  );
}
