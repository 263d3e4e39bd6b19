'use client';

import type { Frame, ProcessRow } from '@forkline/runtime/views/index';
import {
  Button,
  Empty,
  Figures,
  formatBytes,
  formatClock,
  formatDuration,
  Notice,
  plural,
  Segmented,
} from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFeed, useFrame } from '../data/feed';
import { coresOf, useProcesses, useTarget } from '../data/processes';
import { SHOW_EFFECT, useControl, useReadOnly } from '../data/session';
import { useScope } from '../data/url';
import { UnlessAbsent } from '../shared/absence';
import { useWindow } from '../shared/choices';
import { ExecutorCard } from '../shared/executor-card';
import { ExecutorTable, troubledFirst } from '../shared/executor-table';
import { Warnings } from '../shared/health';
import { DownloadLink, PageLink, ThreadLink } from '../shared/links';
import { Failure } from '../shared/loaded';
import { Page } from '../shell/page';
import { TaskTable } from '../tasks/task-table';
import { MAIN_THREAD } from '../threads/thread';
import { ActiveRuns } from '../workloads/run-list';
import { LongestStall } from './longest-stall';
import { ProcessTable } from './process-table';

/** The table's first rows get charts below it. The others have theirs on their own pages. */
const MOST_CHARTED = 4;

export function OverviewPage(): ReactNode {
  const frame = useFrame();
  const processes = useProcesses();
  const [window, windowMs] = useWindow();
  const rows = troubledFirst(frame.executors, frame.health.warnings);
  const stopped = frame.recording !== null || (processes.length === 1 && processes[0].state !== 'live');
  return (
    <Page title="Overview">
      {frame.recording?.problems.map((problem) => (
        <Notice key={problem} level="info" title={problem} />
      ))}
      <Health frame={frame} />
      {frame.health.unseen && <p className="wrap-anywhere text-muted text-sm">{frame.health.unseen.join(' ')}</p>}
      <div className="flex flex-wrap items-center justify-between gap-x-6 gap-y-2">
        <ProcessFigures frame={frame} />
        <div className="flex flex-wrap items-center gap-x-3 gap-y-2">
          {frame.demo && !frame.recording && <DemoSwitch />}
          <DownloadLink path="/recording.jsonl" title="One file for a bug report. Open it with forkline open.">
            Download history
          </DownloadLink>
          <Segmented {...window} />
        </div>
      </div>
      {stopped && (
        <TaskTable
          title="Tasks that were running"
          filter={{ state: 'running', sort: 'slowest' }}
          maxHeight="16rem"
          empty={<NoneRunning processes={processes} />}
        />
      )}
      {rows.length > 1 && <ExecutorTable rows={rows} />}
      {processes.length > 1 && <ProcessTable frame={frame} />}
      {rows.slice(0, MOST_CHARTED).map((executor) => (
        <ExecutorCard key={executor.name} executor={executor} windowMs={windowMs} />
      ))}
      {rows.length === 0 && !stopped && (
        <UnlessAbsent what="executors">
          <Empty title="There are no executors yet">
            Make one, such as new ThreadPoolExecutor(), and it appears here. A Piscina pool appears once it is imported
            from forkline/piscina.
          </Empty>
        </UnlessAbsent>
      )}
      <ActiveRuns />
    </Page>
  );
}

/** Of a process that stopped answering, nothing is known after its last figures. */
function NoneRunning({ processes }: { processes: ProcessRow[] }): ReactNode {
  const silent = processes.filter(({ state, hasExited }) => state !== 'live' && !hasExited);
  return (
    <p className="px-4 pb-3 text-muted">
      {processes.length === 1 && silent.length === 1
        ? `None when it was last seen, at ${formatClock(silent[0].lastSeenAt)}. What it ran after that is not known.`
        : 'None at that moment.'}
    </p>
  );
}

function Health({ frame: { health, executors, recording } }: { frame: Frame }): ReactNode {
  const lost = useFeed(({ link }) => link === 'lost');
  const readOnly = useReadOnly(useTarget());
  const answering = useProcesses().some(({ state }) => state === 'live');
  if (health.warnings.length > 0) return <Warnings warnings={health.warnings} />;
  if (recording) return <Notice level="info" title="There were no warnings at that moment." />;
  if (lost || !answering) {
    return <Notice level="info" title="Health is unknown. There were no warnings when the figures stopped." />;
  }
  return (
    <Notice
      level="healthy"
      title={`Healthy: no warnings on ${plural(executors.length, 'executor')}.`}
      actions={
        <>
          <LongestStall />
          {!readOnly && <PageLink to="/workloads/">Run a workload</PageLink>}
        </>
      }
    />
  );
}

function ProcessFigures({ frame: { process } }: { frame: Frame }): ReactNode {
  const processes = useProcesses();
  if (processes.length === 0) return <p className="px-1 text-muted">No process has answered.</p>;
  const figures = {
    CPU: `${process.cpuCores.toFixed(1)} of ${plural(coresOf(processes), 'core')}`,
    Memory: formatBytes(process.rssBytes),
    'Main heap': formatBytes(process.heapUsedBytes),
    [processes.length > 1 ? 'Worst event loop delay now' : 'Event loop delay']: formatDuration(
      process.eventLoopDelayMs,
    ),
  };
  return (
    <div className="flex flex-wrap items-baseline gap-x-5 gap-y-1 px-1">
      <Figures figures={figures} />
      {processes.length === 1 && <ThreadLink threadId={MAIN_THREAD}>Main thread</ThreadLink>}
    </div>
  );
}

function DemoSwitch(): ReactNode {
  const { process } = useScope();
  const stop = useMutation(api.demo.stop.mutationOptions(SHOW_EFFECT));
  return (
    <>
      <Failure error={stop.error} />
      <p className="px-1 text-muted text-sm">Demo load is on: real tasks, named demo.*</p>
      <Button icon="stop" {...useControl(useTarget())} onClick={() => stop.mutate({ process })}>
        Stop demo
      </Button>
    </>
  );
}
