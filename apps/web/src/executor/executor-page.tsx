'use client';

import type { ExecutorDetail, ExecutorView } from '@forkline/runtime/views/index';
import { Button, Empty, Panel, Segmented, Stats } from '@forkline/ui';
import { useMutation, useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { api } from '../data/api';
import { useFrame } from '../data/feed';
import { usePolling } from '../data/polling';
import { SHOW_EFFECT, useControl, useReadOnly } from '../data/session';
import { useScope, useUrl } from '../data/url';
import { UnlessAbsent } from '../shared/absence';
import { useWindow } from '../shared/choices';
import { ExecutorCharts } from '../shared/executor-charts';
import { ExecutorFigures, ExecutorTags, FutureStates } from '../shared/executor-figures';
import { PartsTable, troubledFirst } from '../shared/executor-table';
import { Warnings } from '../shared/health';
import { PageLink } from '../shared/links';
import { Failure, Loaded } from '../shared/loaded';
import { Page } from '../shell/page';
import { ActiveRuns } from '../workloads/run-list';
import { JobsPanel } from './jobs-panel';
import { KeysPanel } from './keys-panel';
import { Origin } from './origin';
import { RemotePanel } from './remote-panel';
import { ResizeForm } from './resize-form';
import { StealingPanel } from './stealing-panel';
import { TaskCostsPanel } from './task-costs-panel';
import { TaskNamesPanel } from './task-names-panel';
import { LossesPanel, ThreadsPanel } from './threads-panel';
import { TimelinePanel } from './timeline-panel';
import { WhatIfPanel } from './what-if-panel';

export function ExecutorPage(): ReactNode {
  const name = useUrl().get('name');
  const executor = useFrame().executors.find((view) => view.name === name);
  return (
    <Page title={name ?? 'Executor'}>
      {executor ? (
        <Executor key={name} executor={executor} />
      ) : (
        <UnlessAbsent what="executors">
          <Empty title="There is no executor of that name">
            It may have terminated. <PageLink to="/">See all executors</PageLink>
          </Empty>
        </UnlessAbsent>
      )}
    </Page>
  );
}

function Executor({ executor: framed }: { executor: ExecutorView }): ReactNode {
  const { name, kind } = framed;
  const { health } = useFrame();
  const [window, windowMs] = useWindow();
  const detail = useQuery({ ...api.executors.get.queryOptions({ ...useScope(), executor: name }), ...usePolling() });
  // The totals and the table of threads come from one reply, so that they agree.
  const executor = (!detail.error && detail.data) || framed;
  const seesTasks = framed.foreign?.seesTasks ?? true;
  const summed = (framed.processes?.length ?? 1) > 1;
  return (
    <>
      <Controls executor={executor} />
      <Warnings warnings={health.warnings.filter((warning) => warning.executor === name)} />
      {executor.foreign && <Origin foreign={executor.foreign} />}
      <Stats>
        <ExecutorFigures executor={executor} />
      </Stats>
      {detail.data && <JobsPanel executor={detail.data} />}
      {summed && detail.data?.parts && <PartsTable rows={troubledFirst(detail.data.parts, health.warnings)} />}
      {kind !== 'distributed' && !summed && seesTasks && <TimelinePanel executor={name} kind={kind} />}
      {detail.data?.remote && <RemotePanel remote={detail.data.remote} now={detail.data.at} />}
      <Panel title="History" actions={<Segmented {...window} />}>
        <ExecutorCharts executor={name} kind={kind} windowMs={windowMs} size={seesTasks ? 'full' : 'threadsOnly'} />
      </Panel>
      <Loaded query={detail}>
        {(view) => (
          <>
            {!view.remote && !summed && <ThreadsPanel executor={view} />}
            <KeysPanel executor={view} />
            {view.forkJoin && <StealingPanel forkJoin={view.forkJoin} />}
            {seesTasks && <TaskNamesPanel executor={name} names={view.taskNames} />}
            <TaskCostsPanel names={view.taskNames} />
            {view.losses.length > 0 && <LossesPanel kind={kind} losses={view.losses} />}
          </>
        )}
      </Loaded>
      {executor.can.resize && kind !== 'fork-join' && !summed && (
        <WhatIfPanel executor={name} kind={kind} threads={executor.stats.poolSize || 1} />
      )}
      <ActiveRuns executor={name} />
    </>
  );
}

function Controls({ executor }: { executor: ExecutorView & Pick<ExecutorDetail, 'parts'> }): ReactNode {
  const { name, can, state, processes, pausedIn = [] } = executor;
  const { process } = useScope();
  const paused = state === 'paused';
  const control = useControl(processes);
  const readOnly = useReadOnly(processes);
  const [resizing, setResizing] = useState(false);
  const pause = useMutation(api.executors.pause.mutationOptions(SHOW_EFFECT));
  const resume = useMutation(api.executors.resume.mutationOptions(SHOW_EFFECT));
  return (
    <>
      <section aria-label="Totals and controls" className="flex flex-wrap items-center gap-x-4 gap-y-2">
        <ExecutorTags executor={executor} />
        <FutureStates executor={executor} />
        <div className="flex items-center gap-2 sm:ml-auto">
          {!readOnly && !executor.foreign && (
            <PageLink to="/workloads/" filters={{ executor: name }} className="link mr-1">
              Run a workload
            </PageLink>
          )}
          {can.pause && (paused || pausedIn.length > 0) && (
            <Button icon="running" {...control} onClick={() => resume.mutate({ executor: name, process })}>
              Resume
            </Button>
          )}
          {can.pause && !paused && (
            <Button icon="pause" {...control} onClick={() => pause.mutate({ executor: name, process })}>
              Pause
            </Button>
          )}
          {can.resize && (
            <Button {...control} aria-expanded={resizing} onClick={() => setResizing(!resizing)}>
              Resize
            </Button>
          )}
        </div>
      </section>
      <Failure error={(pause.submittedAt > resume.submittedAt ? pause : resume).error} />
      {resizing && (
        <ResizeForm
          executor={executor}
          sizings={(executor.parts ?? [executor]).map(({ sizing }) => sizing)}
          onDone={() => setResizing(false)}
        />
      )}
    </>
  );
}
