import type { ExecutorDetail, JobView } from '@forkline/runtime/views/index';
import {
  type Column,
  DataTable,
  formatBytes,
  formatCount,
  formatDuration,
  Panel,
  StateBar,
  StateLabel,
} from '@forkline/ui';
import type { ReactNode } from 'react';
import { keyIn } from '../data/processes';
import { PageLink } from '../shared/links';
import { useProcessColumn } from '../shared/process-column';

const amountOf = ({ unit, done, total }: JobView): string =>
  unit === 'bytes'
    ? `${formatBytes(done)} of ${formatBytes(total)}`
    : `${formatCount(done)} of ${formatCount(total)} items`;

/** One row for each call of `forkline/parallel`, however many tasks it is cut into. */
export function JobsPanel({ executor: { name: executor, jobs, at } }: { executor: ExecutorDetail }): ReactNode {
  const processColumn = useProcessColumn<JobView>();
  if (jobs.length === 0) return null;
  const columns: Column<JobView>[] = [
    {
      header: 'Job',
      wrap: true,
      cell: ({ name, process, error }) => (
        <>
          <PageLink to="/tasks/" filters={{ executor, name, process }} className="quiet-link font-mono text-sm">
            {name}
          </PageLink>
          {error && <p className="text-bad text-sm">{error}</p>}
        </>
      ),
    },
    ...processColumn,
    { header: 'State', width: '7.5rem', cell: ({ state }) => <StateLabel state={state} /> },
    {
      header: 'Progress',
      width: '14%',
      cell: ({ name, state, done, total }) => <StateBar label={name} counts={{ [state]: done }} total={total} />,
    },
    { header: 'Done', numeric: true, width: '14rem', from: 'md', cell: amountOf },
    { header: 'Chunks', numeric: true, width: '6rem', from: 'xl', cell: ({ chunks }) => formatCount(chunks) },
    {
      header: 'Elapsed',
      numeric: true,
      width: '6rem',
      from: 'md',
      cell: ({ startedAt, endedAt }) => formatDuration((endedAt ?? at) - startedAt),
    },
  ];
  return (
    <Panel title="Whole jobs" note="Those under way and the latest. Each chunk is a task" flush>
      <DataTable
        label="Whole jobs"
        columns={columns}
        rows={jobs}
        keyOf={({ process, id }) => keyIn(process, id)}
        dense
      />
    </Panel>
  );
}
