'use client';

import type { SchedulePage, ScheduleView } from '@forkline/runtime/views/index';
import {
  Button,
  type Column,
  DataTable,
  Drawer,
  Empty,
  ErrorChain,
  formatCount,
  formatDuration,
  formatRelative,
  NO_VALUE,
  Panel,
  StateLabel,
} from '@forkline/ui';
import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFrame } from '../data/feed';
import { paceFor, usePolling } from '../data/polling';
import { keyIn } from '../data/processes';
import { SHOW_EFFECT, useControl } from '../data/session';
import { useScope, useUrl } from '../data/url';
import { UnlessAbsent } from '../shared/absence';
import { ExecutorLink, PageLink } from '../shared/links';
import { Failure, Loaded } from '../shared/loaded';
import { useProcessColumn } from '../shared/process-column';
import { Page } from '../shell/page';
import { WithCatalog } from '../workloads/use-workload';
import { ScheduleForm } from './schedule-form';

const BYTES_PER_ROW = 300;

export function SchedulesPage(): ReactNode {
  const frame = useFrame();
  const executors = frame.executors.filter(({ can }) => can.schedule && !frame.recording);
  const query = useQuery({
    ...api.schedules.list.queryOptions(useScope()),
    ...usePolling<SchedulePage>(({ schedules }) => paceFor(schedules.length * BYTES_PER_ROW)),
  });
  return (
    <Page title="Schedules">
      {executors.length > 0 && (
        <Panel title="New schedule">
          <WithCatalog executors={executors}>{(choices) => <ScheduleForm {...choices} />}</WithCatalog>
        </Panel>
      )}
      <Panel title="All schedules" note={query.data?.truncated && 'There are more than are listed'} flush>
        <Loaded query={query}>
          {(page) =>
            page.schedules.length > 0 ? (
              <Schedules page={page} />
            ) : (
              <UnlessAbsent what="schedules">
                <Empty title="Nothing is scheduled">
                  {executors.length > 0
                    ? 'Create a schedule above, or call schedule() in your program.'
                    : 'Make a ScheduledThreadPoolExecutor, and its schedules appear here.'}
                </Empty>
              </UnlessAbsent>
            )
          }
        </Loaded>
      </Panel>
    </Page>
  );
}

function timingOf({ kind, periodMs, cron, timeZone }: ScheduleView): ReactNode {
  if (kind === 'once') return 'Once';
  if (kind === 'cron')
    return (
      <>
        <code className="font-mono text-sm">{cron}</code> <span className="text-muted">{timeZone}</span>
      </>
    );
  return kind === 'fixed-rate' ? `Every ${formatDuration(periodMs)}` : `${formatDuration(periodMs)} after each run`;
}

/** The runtime lists the soonest first, which would shuffle the rows under the pointer at every run. */
function steadyOrder(a: ScheduleView, b: ScheduleView): number {
  return Number(isLive(b)) - Number(isLive(a)) || keyOf(b).localeCompare(keyOf(a), 'en', { numeric: true });
}

const keyOf = ({ id, process }: ScheduleView): string => keyIn(process, id);

const isLive = ({ state }: ScheduleView): boolean => state === 'scheduled' || state === 'running';

function CancelButton({ process, onClick }: { process?: string; onClick(): void }): ReactNode {
  return (
    <Button variant="danger" {...useControl(process)} onClick={onClick}>
      Cancel
    </Button>
  );
}

function Schedules({ page: { schedules, at } }: { page: SchedulePage }): ReactNode {
  const url = useUrl();
  const cancel = useMutation(api.schedules.cancel.mutationOptions(SHOW_EFFECT));
  const opened = schedules.find((row) => keyOf(row) === url.get('schedule'));
  const when = (time: number | null): ReactNode =>
    time === null ? NO_VALUE : <span title={new Date(time).toString()}>{formatRelative(time, at)}</span>;

  const columns: Column<ScheduleView>[] = [
    {
      header: 'Task',
      wrap: true,
      sortBy: ({ name }) => name,
      cell: ({ name, executor, args }) => (
        <>
          <PageLink to="/tasks/" filters={{ executor, name }} className="quiet-link">
            {name}
          </PageLink>{' '}
          {args !== '[]' && <code className="inline-block font-mono text-muted text-xs">{args}</code>}
        </>
      ),
    },
    { header: 'Executor', from: 'xl', cell: ({ executor }) => <ExecutorLink name={executor} /> },
    ...useProcessColumn(),
    { header: 'When', cell: timingOf },
    { header: 'State', width: '8rem', cell: ({ state }) => <StateLabel state={state} /> },
    {
      header: 'Next run',
      width: '8rem',
      numeric: true,
      sortBy: ({ nextRunAt }) => nextRunAt ?? Infinity,
      cell: ({ nextRunAt }) => when(nextRunAt),
    },
    { header: 'Last run', width: '8rem', numeric: true, cell: ({ lastRunAt }) => when(lastRunAt) },
    {
      header: 'Last outcome',
      width: '8rem',
      cell: ({ lastOutcome }) => (lastOutcome ? <StateLabel state={lastOutcome} /> : NO_VALUE),
    },
    {
      header: 'Late by',
      width: '6rem',
      numeric: true,
      sortBy: ({ lastLagMs }) => lastLagMs ?? 0,
      cell: ({ lastLagMs }) => formatDuration(lastLagMs),
    },
    { header: 'Runs', width: '5rem', numeric: true, sortBy: ({ runs }) => runs, cell: ({ runs }) => formatCount(runs) },
    {
      header: 'Action',
      width: '7rem',
      numeric: true,
      cell: (row) =>
        isLive(row) ? (
          <CancelButton process={row.process} onClick={() => cancel.mutate({ id: row.id, process: row.process })} />
        ) : (
          row.error && <Button onClick={() => url.set({ schedule: keyOf(row) }, 'push')}>Show error</Button>
        ),
    },
  ];
  return (
    <>
      <Failure error={cancel.error} />
      <DataTable
        label="Schedules"
        columns={columns}
        rows={schedules.toSorted(steadyOrder)}
        keyOf={keyOf}
        selectedKey={opened && keyOf(opened)}
      />
      {opened?.error && (
        <Drawer title={`Why the schedule of ${opened.name} ended`} onClose={() => url.set({ schedule: undefined })}>
          <ErrorChain error={opened.error} />
        </Drawer>
      )}
    </>
  );
}
