'use client';

import type { Frame } from '@forkline/runtime/views/index';
import { Button, Empty, Figures, formatBytes, formatDuration, Notice, plural, Segmented } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFeed, useFrame } from '../data/feed';
import { SHOW_EFFECT, useControl, useSession } from '../data/session';
import { useWindow } from '../shared/choices';
import { ExecutorCard } from '../shared/executor-card';
import { Warnings } from '../shared/health';
import { PageLink } from '../shared/links';
import { Failure } from '../shared/loaded';
import { Page } from '../shell/page';
import { ActiveRuns } from '../workloads/run-list';
import { ExecutorTable, troubledFirst } from './executor-table';

/** The table's first rows get charts below it. The others have theirs on their own pages. */
const MOST_CHARTED = 4;

export function OverviewPage(): ReactNode {
  const frame = useFrame();
  const [window, windowMs] = useWindow();
  const rows = troubledFirst(frame.executors, frame.health.warnings);
  return (
    <Page title="Overview">
      <Health frame={frame} />

      <div className="flex flex-wrap items-center justify-between gap-x-6 gap-y-2">
        <ProcessFigures frame={frame} />
        <div className="flex flex-wrap items-center gap-x-3 gap-y-2">
          {frame.demo && <DemoSwitch />}
          <Segmented {...window} />
        </div>
      </div>
      {rows.length > 1 && <ExecutorTable rows={rows} />}
      {rows.slice(0, MOST_CHARTED).map((executor) => (
        <ExecutorCard key={executor.name} executor={executor} windowMs={windowMs} />
      ))}
      {frame.executors.length === 0 && (
        <Empty title="This process has no executors yet">
          Make one, such as new ThreadPoolExecutor(), and it appears here.
        </Empty>
      )}
      <ActiveRuns />
    </Page>
  );
}

function Health({ frame: { health, executors } }: { frame: Frame }): ReactNode {
  const lost = useFeed(({ link }) => link === 'lost');
  const { controls } = useSession();
  if (health.warnings.length > 0) return <Warnings warnings={health.warnings} />;
  if (lost) return <Notice level="info" title="Health is unknown. There were no warnings when the figures stopped." />;
  return (
    <Notice
      level="healthy"
      title={`Healthy: no warnings on ${plural(executors.length, 'executor')}.`}
      actions={controls && <PageLink to="/workloads/">Run a workload</PageLink>}
    />
  );
}

function ProcessFigures({ frame: { process } }: { frame: Frame }): ReactNode {
  const figures = {
    CPU: `${process.cpuCores.toFixed(1)} of ${plural(useSession().cores, 'core')}`,
    Memory: formatBytes(process.rssBytes),
    'Main heap': formatBytes(process.heapUsedBytes),
    'Event loop delay': formatDuration(process.eventLoopDelayMs),
  };
  return (
    <div id="process" className="px-1">
      <Figures figures={figures} />
    </div>
  );
}

function DemoSwitch(): ReactNode {
  const stop = useMutation(api.demo.stop.mutationOptions(SHOW_EFFECT));
  return (
    <>
      <Failure error={stop.error} />
      <p className="px-1 text-muted text-sm">Demo load is on: real tasks, named demo.*</p>
      <Button icon="stop" {...useControl()} onClick={() => stop.mutate()}>
        Stop demo
      </Button>
    </>
  );
}
