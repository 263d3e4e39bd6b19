import type { RunView } from '@forkline/runtime/views/index';
import {
  Button,
  Figures,
  formatClock,
  formatDuration,
  formatRate,
  Panel,
  plural,
  StateBar,
  StateLabel,
  Tag,
} from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect, useRef } from 'react';
import { api } from '../data/api';
import { useFeed, useFrame } from '../data/feed';
import { keyIn } from '../data/processes';
import { SHOW_EFFECT, useControl } from '../data/session';
import { ExecutorLink, StateCountLinks } from '../shared/links';
import { Failure } from '../shared/loaded';
import { workersOf } from '../shared/workers';
import { useJustStarted } from './just-started';

const STATES = {
  running: <StateLabel state="running" />,
  done: <span className="font-medium">Done</span>,
  stopped: <StateLabel state="cancelled">Stopped</StateLabel>,
  failed: <StateLabel state="failed" />,
};

export function loadOf({ count, ratePerSecond, isOfJobs }: RunView): string {
  const load = plural(count ?? 0, isOfJobs ? 'job' : 'task');
  if (ratePerSecond !== null) return `${load} at ${formatRate(ratePerSecond)}`;
  return isOfJobs ? load : `${load} at once`;
}

function Run({ run, children }: { run: RunView; children?: ReactNode }): ReactNode {
  const { id, process, title, succeeded, failed, cancelled, rejected } = run;
  const stop = useMutation(api.workloads.stop.mutationOptions(SHOW_EFFECT));
  const control = useControl(process);
  const kind = useFeed(({ frame }) => frame?.executors.find(({ name }) => name === run.executor)?.kind);
  const workers = run.threads !== null && workersOf(kind).count(run.threads);
  const item = useRef<HTMLLIElement>(null);
  const wasJustStarted = useJustStarted()[0] === keyIn(process, id);
  useEffect(() => {
    if (wasJustStarted) item.current?.scrollIntoView({ block: 'nearest' });
  }, [wasJustStarted]);
  const summary = {
    Elapsed: formatDuration(run.elapsedMs),
    Throughput: formatRate(run.throughput),
    'Wait p99': formatDuration(run.wait?.p99),
    'Run p99': formatDuration(run.run?.p99),
  };
  return (
    <li ref={item} aria-label={`Run ${id}: ${title}`} className="flex scroll-mt-24 flex-col gap-2 border-t px-4 py-2.5">
      <div className="flex min-h-7 flex-wrap items-center gap-x-3 gap-y-1">
        <p className="wrap-anywhere min-w-0 flex-1 max-sm:basis-full">
          <Tag>#{id}</Tag> <span className="ml-1 font-semibold">{title}</span> <span className="text-muted">on</span>{' '}
          <ExecutorLink name={run.executor} process={process} />{' '}
          <span className="text-muted">
            · {[process, loadOf(run), run.params, workers, formatClock(run.startedAt)].filter(Boolean).join(' · ')}
          </span>
        </p>
        {STATES[run.state]}
        {run.state === 'running' ? (
          <Button icon="stop" {...control} onClick={() => stop.mutate({ id, process })}>
            Stop
          </Button>
        ) : (
          children
        )}
      </div>
      <StateBar
        label={run.isOfJobs ? 'Jobs done' : 'Tasks ended'}
        counts={{ succeeded, failed, cancelled, rejected, running: run.jobShare }}
        total={run.count ?? 0}
      />
      <div className="flex flex-wrap justify-between gap-x-5 gap-y-1">
        <StateCountLinks
          counts={{ succeeded, failed, cancelled, ...(rejected > 0 && { rejected }) }}
          filters={{ run: id, process }}
        />
        <Figures figures={summary} />
      </div>
      {run.error && (
        <p className="wrap-anywhere text-bad text-sm">
          {run.state === 'failed' ? '' : 'First error: '}
          {run.error}
        </p>
      )}
      <Failure error={stop.error} />
    </li>
  );
}

/** `extra` adds a control to each run that has ended. */
export function RunList({ runs, extra }: { runs: readonly RunView[]; extra?(run: RunView): ReactNode }): ReactNode {
  return (
    <ul className="max-h-80 overflow-y-auto">
      {runs.map((run) => (
        <Run key={keyIn(run.process, run.id)} run={run}>
          {extra?.(run)}
        </Run>
      ))}
    </ul>
  );
}

/** The test load behind what a page shows, while there is any. */
export function ActiveRuns({ executor }: { executor?: string }): ReactNode {
  const runs = useFrame().runs.filter(
    (run) => run.state === 'running' && run.origin !== 'demo' && (!executor || run.executor === executor),
  );
  if (runs.length === 0) return null;
  return (
    <Panel title="Workloads under way" flush>
      <RunList runs={runs} />
    </Panel>
  );
}
