import type { HostView, RemoteView } from '@forkline/runtime/views/index';
import { type Column, DataTable, Empty, formatCount, formatRelative, Meter, Panel, StateCountList } from '@forkline/ui';
import type { ReactNode } from 'react';

/** The Redis queue behind a distributed executor, and the hosts that serve it. */
export function RemotePanel({ remote, now }: { remote: RemoteView; now: number }): ReactNode {
  const { queue, connected, waiting, delayed, active, hosts } = remote;
  // The counts are in Redis, and so cannot be known while it is away.
  const known = (count: number | null): number | null => (connected ? count : null);
  const columns: Column<HostView>[] = [
    {
      header: 'Host',
      sortBy: ({ hostname }) => hostname,
      cell: ({ hostname }) => <span className="font-medium">{hostname}</span>,
    },
    { header: 'Process', cell: ({ pid }) => pid },
    {
      header: 'Active threads',
      sortBy: ({ activeThreads }) => activeThreads,
      cell: ({ activeThreads, threads, silent }) =>
        silent ? (
          <span className="font-medium text-warn">Silent</span>
        ) : (
          <Meter fraction={activeThreads / (threads || 1)} tone="running">
            {activeThreads} of {threads}
          </Meter>
        ),
    },
    {
      header: 'Succeeded',
      numeric: true,
      sortBy: ({ succeeded }) => succeeded,
      cell: ({ succeeded }) => formatCount(succeeded),
    },
    { header: 'Failed', numeric: true, sortBy: ({ failed }) => failed, cell: ({ failed }) => formatCount(failed) },
    // The host's clock may be ahead of this one.
    {
      header: 'Last sign of life',
      numeric: true,
      cell: ({ lastSeenAt }) => formatRelative(Math.min(lastSeenAt, now), now),
    },
  ];
  return (
    <Panel
      title={`Queue ${queue}`}
      note={
        connected ? (
          'Jobs in Redis, from every submitter, as last sampled'
        ) : (
          <span className="font-medium text-bad">Redis is not connected: the hosts are as last seen</span>
        )
      }
      actions={
        <StateCountList counts={{ scheduled: known(delayed), queued: known(waiting), running: known(active) }} />
      }
      flush
    >
      {hosts.length === 0 ? (
        <Empty title="No worker serves this queue">
          Start one on each host with forkline worker --redis URL --queue {queue} --tasks FILE.
        </Empty>
      ) : (
        <DataTable label="Worker hosts" columns={columns} rows={hosts} keyOf={({ id }) => id} />
      )}
    </Panel>
  );
}
