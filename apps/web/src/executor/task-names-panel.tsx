import type { TaskNameView } from '@forkline/runtime/views/index';
import { type Column, DataTable, Empty, formatCount, formatDuration, Meter, Panel } from '@forkline/ui';
import type { ReactNode } from 'react';
import { PageLink } from '../shared/links';

const busyMs = ({ run }: TaskNameView): number => (run ? run.count * run.mean : 0);

export function TaskNamesPanel({ executor, names }: { executor: string; names: TaskNameView[] }): ReactNode {
  const allMs = names.reduce((sum, row) => sum + busyMs(row), 0) || 1;
  const count = (header: string, state: 'succeeded' | 'failed' | 'cancelled'): Column<TaskNameView> => ({
    header,
    numeric: true,
    sortBy: (row) => row[state],
    cell: (row) =>
      row[state] === 0 ? (
        <span className="text-muted">0</span>
      ) : (
        <PageLink to="/tasks/" filters={{ executor, name: row.name, state }} className="quiet-link">
          {formatCount(row[state])}
        </PageLink>
      ),
  });
  const latency = (header: string, metric: 'run' | 'wait', slower: 'p50' | 'p99'): Column<TaskNameView> => ({
    header,
    numeric: true,
    sortBy: (row) => row[metric]?.[slower] ?? 0,
    cell: (row) => (
      <PageLink to="/traces/" filters={{ executor, name: row.name, metric, slower }} className="quiet-link font-normal">
        {formatDuration(row[metric]?.[slower])}
      </PageLink>
    ),
  });
  const columns: Column<TaskNameView>[] = [
    {
      header: 'Task',
      wrap: true,
      sortBy: ({ name }) => name,
      cell: ({ name }) => (
        <PageLink to="/tasks/" filters={{ executor, name }} className="quiet-link">
          {name}
        </PageLink>
      ),
    },
    {
      header: 'Share of run time',
      sortBy: busyMs,
      cell: (row) => <Meter fraction={busyMs(row) / allMs} tone="running" />,
    },
    count('Succeeded', 'succeeded'),
    count('Failed', 'failed'),
    count('Cancelled', 'cancelled'),
    latency('Wait p50', 'wait', 'p50'),
    latency('Wait p99', 'wait', 'p99'),
    latency('Run p50', 'run', 'p50'),
    latency('Run p99', 'run', 'p99'),
  ];
  return (
    <Panel title="By task" note="Since the executor was made" flush>
      {names.length === 0 ? (
        <Empty title="No task has ended yet">Each task name gets a row once one of its tasks ends.</Empty>
      ) : (
        <DataTable
          label="Figures by task name"
          columns={columns}
          rows={names.toSorted((a, b) => busyMs(b) - busyMs(a))}
          keyOf={({ name }) => name}
        />
      )}
    </Panel>
  );
}
