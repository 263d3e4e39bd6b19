'use client';

import type { RunView } from '@forkline/runtime/views/index';
import { Button, Checkbox, Empty, Icon, Panel } from '@forkline/ui';
import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFrame } from '../data/feed';
import { usePolling } from '../data/polling';
import { keyIn, useTarget } from '../data/processes';
import { SHOW_EFFECT, useControl } from '../data/session';
import { useScope, useUrl } from '../data/url';
import { UnlessAbsent } from '../shared/absence';
import { ExecutorCard } from '../shared/executor-card';
import { Warnings } from '../shared/health';
import { Failure, Loaded } from '../shared/loaded';
import { Page } from '../shell/page';
import { Comparison } from './comparison';
import { JustStartedProvider, useJustStarted } from './just-started';
import { RunList } from './run-list';
import { useChosenExecutor, WithCatalog } from './use-workload';
import { WorkloadForm } from './workload-form';

const keyOf = ({ id, process }: RunView): string => keyIn(process, id);

/** Every run on record, newest first. The frame has the freshest figures for those under way. */
function useRuns(): RunView[] {
  const frame = useFrame();
  const { data = [] } = useQuery({ ...api.workloads.runs.queryOptions(useScope()), ...usePolling(1000) });
  const runs = new Map(data.map((run) => [keyOf(run), run]));
  for (const run of frame.runs) if (!runs.get(keyOf(run))?.endedAt) runs.set(keyOf(run), run);
  return [...runs.values()].filter(({ origin }) => origin !== 'demo').sort((a, b) => b.startedAt - a.startedAt);
}

export function WorkloadsPage(): ReactNode {
  return (
    <JustStartedProvider>
      <Workloads />
    </JustStartedProvider>
  );
}

function Workloads(): ReactNode {
  const { executors: all, health } = useFrame();
  const executors = all.filter(({ foreign }) => !foreign);
  const runs = useRuns();
  const chosen = useChosenExecutor(executors);
  const watched = executors.find(({ name }) => name === runs[0]?.executor) ?? chosen;
  return (
    <Page title="Workloads">
      <Panel title="Run a workload" note="Real tasks, on a real executor">
        {chosen ? (
          <WithCatalog executors={executors}>{(choices) => <WorkloadForm {...choices} />}</WithCatalog>
        ) : (
          <UnlessAbsent what="executors">
            <Empty title="There is no executor to run it on">
              Make one in your program, or start a scenario, which brings its own.
            </Empty>
          </UnlessAbsent>
        )}
      </Panel>
      <Runs runs={runs} />
      {watched && <ExecutorCard key={watched.name} executor={watched} windowMs={60_000} />}
      <Warnings warnings={health.warnings.filter(({ executor }) => executor === watched?.name)} />
      <Scenarios />
    </Page>
  );
}

function Scenarios(): ReactNode {
  const { demo } = useFrame();
  const [, setStarted] = useJustStarted();
  const scope = useScope();
  const process = useTarget();
  const control = useControl(process);
  const scenarios = useQuery(api.scenarios.list.queryOptions({ process }));
  const start = useMutation(api.scenarios.start.mutationOptions(SHOW_EFFECT));
  const toggleDemo = useMutation(api.demo[demo ? 'stop' : 'start'].mutationOptions(SHOW_EFFECT));
  return (
    <Panel
      title="Scenarios"
      note={`One click, on a sandbox executor${process ? ` in ${process}` : ''}`}
      actions={
        <Button
          icon={demo ? 'stop' : 'running'}
          {...control}
          onClick={() => toggleDemo.mutate({ process: demo ? scope.process : process })}
        >
          {demo ? 'Stop demo' : 'Start demo'}
        </Button>
      }
    >
      <Loaded query={scenarios}>
        {(list) => (
          <div className="mb-2 grid gap-2 last:mb-0 sm:grid-cols-2 xl:grid-cols-3">
            {list.map(({ id, title, description }) => (
              <button
                key={id}
                type="button"
                {...control}
                className="flex flex-col rounded-md border px-3 py-1.5 text-left enabled:hover:border-accent disabled:opacity-50"
                onClick={() => start.mutate({ scenario: id, process }, { onSuccess: (run) => setStarted(keyOf(run)) })}
              >
                <span className="flex items-center gap-1.5 font-medium">
                  <Icon name="running" size={12} color="var(--accent)" /> {title}
                </span>
                <span className="text-muted text-sm">{description}</span>
              </button>
            ))}
          </div>
        )}
      </Loaded>
      <Failure error={start.error ?? toggleDemo.error} />
    </Panel>
  );
}

function Runs({ runs }: { runs: RunView[] }): ReactNode {
  const url = useUrl();
  const ids = url.get('compare')?.split(',').slice(-2) ?? [];
  const [after, before] = runs.filter((run) => ids.includes(keyOf(run)));
  const toggle = (id: string): void => {
    const next = ids.includes(id) ? ids.filter((other) => other !== id) : [...ids.slice(-1), id];
    url.set({ compare: next.join(',') });
  };
  return (
    <>
      {before && <Comparison before={before} after={after} onClose={() => url.set({ compare: undefined })} />}
      <Panel title="Runs" note={runs.length > 1 && 'Tick two to compare them'} flush>
        {runs.length === 0 ? (
          <Empty title="No runs yet">
            Run a workload or a scenario. To see what a resize does, run the same one before and after.
          </Empty>
        ) : (
          <RunList
            runs={runs}
            extra={(run) => (
              <Checkbox label="Compare" checked={ids.includes(keyOf(run))} onChange={() => toggle(keyOf(run))} />
            )}
          />
        )}
      </Panel>
    </>
  );
}
