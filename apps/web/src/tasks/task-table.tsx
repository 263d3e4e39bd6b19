import { threadTitle } from '@forkline/facts/thread-ids';
import type { TaskQuery } from '@forkline/runtime/api/inputs';
import type { Coverage, TaskPage, TaskRow } from '@forkline/runtime/views/index';
import {
  Button,
  type Column,
  formatCount,
  formatDuration,
  formatMoment,
  isToday,
  NO_VALUE,
  Panel,
  plural,
  StateLabel,
  VirtualTable,
} from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { api } from '../data/api';
import { HOUR_MS, useRecordedFrom } from '../data/past';
import { paceFor, usePolling } from '../data/polling';
import { keyIn } from '../data/processes';
import { useSession } from '../data/session';
import { useScope, useUrl } from '../data/url';
import { drawerPatch, TaskLink } from '../shared/links';
import { Loaded } from '../shared/loaded';
import { useProcessColumn } from '../shared/process-column';

const FIRST_ROWS = 120;
const BYTES_PER_ROW = 300;
/** For a list that has the monitor read hours of its files. */
const FAR_BACK_EVERY_MS = 30_000;

export function TaskState({ task }: { task: TaskRow }): ReactNode {
  return <StateLabel state={task.state === 'running' && task.waitingOn ? 'waiting' : task.state} />;
}

const COLUMNS: Column<TaskRow>[] = [
  { header: 'State', width: '7.25rem', cell: (task) => <TaskState task={task} /> },
  {
    header: 'Task',
    cell: ({ id, process, name, waitingOn, errorSummary }) => (
      <>
        <TaskLink id={id} process={process} className="quiet-link">
          {name}
        </TaskLink>
        <span className="ml-2 text-muted">{waitingOn ? `waits on ${waitingOn}` : errorSummary}</span>
      </>
    ),
  },
  {
    header: 'Id',
    width: '7rem',
    from: 'xl',
    cell: ({ id }) => <span className="font-mono text-muted text-sm">{id}</span>,
  },
  { header: 'Executor', width: '9rem', from: 'md', cell: ({ executor }) => executor },
  {
    header: 'On',
    width: '8.5rem',
    from: 'xl',
    cell: ({ threadId }) => (threadId === null ? NO_VALUE : threadTitle(threadId)),
  },
  {
    header: 'Submitted',
    width: '8.25rem',
    numeric: true,
    from: 'md',
    cell: ({ submittedAt }) => formatMoment(submittedAt, isToday(submittedAt) ? 3 : 0),
  },
  { header: 'Wait', width: '5.75rem', numeric: true, from: 'sm', cell: ({ waitMs }) => formatDuration(waitMs) },
  { header: 'Run', width: '5.75rem', numeric: true, cell: ({ runMs }) => formatDuration(runMs) },
];

const KEY_COLUMN: Column<TaskRow> = {
  header: 'Key',
  width: '7rem',
  from: 'sm',
  cell: ({ key }) => <span className="font-mono text-sm">{key}</span>,
};

/** With a column for keys or processes, these give way, so that the task's name keeps its room. */
const WHEN_CROWDED: Record<string, Column<TaskRow>['from']> = {
  Id: '2xl',
  On: '2xl',
  Executor: 'xl',
  Submitted: 'xl',
};

function columnsWith(extra: Column<TaskRow>[]): Column<TaskRow>[] {
  if (extra.length === 0) return COLUMNS;
  return COLUMNS.map(
    (column): Column<TaskRow> => ({ ...column, from: WHEN_CROWDED[column.header] ?? column.from }),
  ).toSpliced(2, 0, ...extra);
}

/** Says what the list leaves out, so that a sample is never taken for the whole. */
function describe(page: TaskPage, { state }: Partial<TaskQuery>, isRecorded: boolean): string {
  const { tasks, matched, unsearched } = page;
  const { kept, settled, sampling } = page.coverage;
  const waits = state === 'scheduled' || state === 'queued';
  return [
    tasks.length < matched
      ? `${formatCount(tasks.length)} of ${plural(matched, 'matching task')}`
      : plural(matched, 'matching task'),
    kept < settled &&
      !waits &&
      state !== 'running' &&
      // `kept` counts what is in memory, and not what was read from a recording.
      (isRecorded && matched > kept
        ? 'only a sample of tasks has records'
        : `records are kept for ${formatCount(kept)} of ${formatCount(settled)} ended${sampling ? ', sampled under this load' : ''}`),
    unsearched > 0 && (waits || !state) && `${formatCount(unsearched)} deep in queues not searched`,
  ]
    .filter(Boolean)
    .join(' · ');
}

interface TaskTableProps {
  title: string;
  filter: Partial<TaskQuery>;
  maxHeight: string;
  actions?: ReactNode;
  /** Shown when no task matches. */
  empty: ReactNode | ((coverage: Coverage) => ReactNode);
}

export function TaskTable({ title, filter, maxHeight, actions, empty }: TaskTableProps): ReactNode {
  const url = useUrl();
  const scope = useScope();
  const mostRows = useSession().limits.taskRows;
  const [limit, setLimit] = useState(FIRST_ROWS);
  const isRecorded = useRecordedFrom() !== undefined;
  const readsFarBack = isRecorded && (filter.from ?? Infinity) < Date.now() - 2 * HOUR_MS;
  const query = useQuery({
    ...api.tasks.list.queryOptions({ ...scope, ...filter, limit }),
    ...usePolling<TaskPage>(({ tasks }) => (readsFarBack ? FAR_BACK_EVERY_MS : paceFor(tasks.length * BYTES_PER_ROW))),
  });
  const keyed = query.data?.tasks.some(({ key }) => key !== null);
  const columns = columnsWith([...(keyed ? [KEY_COLUMN] : []), ...useProcessColumn<TaskRow>()]);
  const more = query.data && query.data.matched > limit && limit < mostRows;
  return (
    <Panel
      title={title}
      note={query.data && describe(query.data, filter, isRecorded)}
      actions={
        <>
          {more && <Button onClick={() => setLimit(mostRows)}>Show up to {formatCount(mostRows)}</Button>}
          {actions}
        </>
      }
      flush
    >
      <div aria-busy={query.isPlaceholderData}>
        <Loaded query={query}>
          {({ tasks, coverage }) =>
            tasks.length === 0 ? (
              typeof empty === 'function' ? (
                empty(coverage)
              ) : (
                empty
              )
            ) : (
              <VirtualTable
                label={title}
                columns={columns}
                rows={tasks}
                keyOf={({ id, process }) => keyIn(process, id)}
                source={query.isPlaceholderData ? undefined : JSON.stringify([scope, { ...filter, from: 0 }, limit])}
                maxHeight={maxHeight}
                selectedKey={keyIn(url.get('in'), url.get('task') ?? '')}
                onOpen={({ id, process }) => url.set(drawerPatch({ task: id, process }), 'push')}
              />
            )
          }
        </Loaded>
      </div>
    </Panel>
  );
}
