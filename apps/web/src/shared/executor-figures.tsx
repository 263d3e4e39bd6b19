import type { ExecutorKind, ExecutorView, InProcess } from '@forkline/runtime/views/index';
import { formatCount, formatDuration, formatKnown, formatPercent, formatRate, Stat, Tag, UNKNOWN } from '@forkline/ui';
import type { ReactNode } from 'react';
import { PageLink, StateCountLinks } from './links';
import { workersOf } from './workers';

const KIND_LABELS: Record<ExecutorKind, string> = {
  'thread-pool': 'Thread pool',
  'process-pool': 'Process pool',
  scheduled: 'Scheduled pool',
  'fork-join': 'Fork/join pool',
  distributed: 'Distributed',
};

export function kindOf({ kind, foreign }: ExecutorView): string {
  return foreign ? `${foreign.library ?? 'Worker'} threads` : KIND_LABELS[kind];
}

const STATES = ['scheduled', 'queued', 'running', 'succeeded', 'failed', 'cancelled', 'rejected'] as const;

/** In words, unless it simply runs. */
export function stateOf({ state, processes = [], pausedIn = [] }: ExecutorView): string | undefined {
  if (state !== 'running') return state === 'paused' ? 'Paused' : 'Shutting down';
  return pausedIn.length > 0 ? `Paused in ${pausedIn.length} of ${processes.length} processes` : undefined;
}

const NOT_SEEN = 'Tasks cannot be seen';
const isBlind = ({ foreign }: ExecutorView): boolean => foreign?.seesTasks === false;

export function activeThreadsOf({ stats: { activeThreads, poolSize } }: ExecutorView): string {
  return activeThreads === null || poolSize === null ? UNKNOWN : `${activeThreads} of ${poolSize}`;
}

export function ExecutorTags({ executor }: { executor: ExecutorView }): ReactNode {
  const { foreign, processes = [] } = executor;
  const state = stateOf(executor);
  return (
    <>
      <Tag>{kindOf(executor)}</Tag>
      {foreign && <Tag>Read-only</Tag>}
      {processes.length > 1 && <Tag>Sum of {processes.length} processes</Tag>}
      {state && <span className="font-medium text-sm text-warn">{state}</span>}
    </>
  );
}

interface LatencyProps {
  executor: ExecutorView & InProcess;
  metric: 'run' | 'wait';
}

/** The 99th percentile, as a link to the tasks behind it. */
export function P99Link({ executor, metric, className }: LatencyProps & { className: string }): ReactNode {
  const p99 = formatDuration(executor[metric]?.p99);
  if (!executor[metric]) return p99;
  return (
    <PageLink
      to="/traces/"
      filters={{
        executor: executor.name,
        metric,
        slower: 'p99',
        ...(executor.process && { process: executor.process }),
      }}
      className={className}
    >
      {p99}
    </PageLink>
  );
}

function Latency({ executor, metric }: LatencyProps): ReactNode {
  const of = executor[metric];
  const none = isBlind(executor) ? NOT_SEEN : 'None in the last 10 s';
  return (
    <Stat
      label={metric === 'run' ? 'Run time p99' : 'Queue wait p99'}
      value={<P99Link executor={executor} metric={metric} className="quiet-link font-semibold" />}
      detail={
        of ? (
          <>
            p50 {formatDuration(of.p50)}
            <span className="max-sm:hidden">
              {' · '}
              <span className="whitespace-nowrap">p90 {formatDuration(of.p90)}</span>
            </span>
          </>
        ) : (
          none
        )
      }
    />
  );
}

/** The six figures that say how an executor is doing now. */
export function ExecutorFigures({ executor }: { executor: ExecutorView }): ReactNode {
  const { kind, stats, sizing, rates, utilisation } = executor;
  const rate = (value: number): string => (isBlind(executor) ? UNKNOWN : formatRate(value));
  const workers = workersOf(kind);
  const replaced = stats.threadRestarts;
  const busy = utilisation === null ? 'Busy share unknown' : `${formatPercent(utilisation)} busy`;
  const bound = sizing.queueCapacity === null ? 'Unbounded' : `Capacity ${formatCount(sizing.queueCapacity)}`;
  return (
    <>
      <Stat
        label="Throughput"
        value={rate(rates.completed)}
        detail={isBlind(executor) ? NOT_SEEN : `${formatRate(rates.submitted)} submitted`}
      />
      <Stat
        label="Queue depth"
        value={formatKnown(stats.queued)}
        detail={stats.queued === null && isBlind(executor) ? NOT_SEEN : bound}
      />
      <Stat
        label={`Active ${workers.many}`}
        value={activeThreadsOf(executor)}
        detail={`${busy}${kind === 'distributed' ? '' : ` · max ${sizing.maxThreads}`}`}
      />
      <Latency executor={executor} metric="wait" />
      <Latency executor={executor} metric="run" />
      {kind === 'fork-join' ? (
        <Stat label="Steals" value={formatCount(stats.steals)} detail={`of ${formatCount(stats.forks)} forks`} />
      ) : (
        <Stat
          label="Failures"
          value={rate(rates.failed)}
          detail={replaced === null ? 'Threads replaced: unknown' : `${workers.count(replaced)} replaced`}
        />
      )}
    </>
  );
}

/** Every future that an executor has made, by state. Each count leads to its tasks. */
export function FutureStates({ executor }: { executor: ExecutorView }): ReactNode {
  if (isBlind(executor)) return null;
  const shown = STATES.filter((state) => executor.stats[state] || (state !== 'scheduled' && state !== 'rejected'));
  const counts = Object.fromEntries(shown.map((state) => [state, executor.stats[state]]));
  return <StateCountLinks counts={counts} filters={{ executor: executor.name }} />;
}
