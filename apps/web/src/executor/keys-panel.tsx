import type { ExecutorDetail, KeyView } from '@forkline/runtime/views/index';
import { type Column, DataTable, formatCount, formatDuration, Meter, Panel } from '@forkline/ui';
import type { ReactNode } from 'react';
import { PageLink } from '../shared/links';

/** The keys with the most tasks in the queue. Tasks of one key run one at a time. */
export function KeysPanel({ executor: { name, topKeys, stats } }: { executor: ExecutorDetail }): ReactNode {
  if (topKeys.length === 0) return null;
  const columns: Column<KeyView>[] = [
    {
      header: 'Key',
      wrap: true,
      cell: ({ key }) => (
        <PageLink to="/tasks/" filters={{ executor: name, key }} className="quiet-link font-mono text-sm">
          {key}
        </PageLink>
      ),
    },
    {
      header: 'Share of the queue',
      width: '10rem',
      cell: ({ queued }) => {
        const share = queued / Math.max(queued, stats.queued ?? 0);
        return <Meter fraction={share} tone="queued" />;
      },
    },
    { header: 'Queued', numeric: true, width: '7rem', cell: ({ queued }) => formatCount(queued) },
    { header: 'Longest wait', numeric: true, width: '8rem', cell: ({ oldestWaitMs }) => formatDuration(oldestWaitMs) },
  ];
  return (
    <Panel title="Top queued keys" note="Tasks of one key run one at a time" flush>
      <DataTable label="Top queued keys" columns={columns} rows={topKeys} keyOf={({ key }) => key} dense />
    </Panel>
  );
}
