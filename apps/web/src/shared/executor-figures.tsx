import type { ExecutorKind, ExecutorView } from '@forkline/runtime/views/index';
import { formatCount, formatDuration, formatPercent, formatRate, plural, Stat, Tag } from '@forkline/ui';
import type { ReactNode } from 'react';
import { PageLink, StateCountLinks } from './links';

export const KIND_LABELS: Record<ExecutorKind, string> = {
  'thread-pool': 'Thread pool',
  scheduled: 'Scheduled pool',
  'fork-join': 'Fork/join pool',
  distributed: 'Distributed',
};

export const STATE_LABELS = { paused: 'Paused', 'shutting-down': 'Shutting down' };

export const activeThreadsOf = ({ stats }: ExecutorView): string => `${stats.activeThreads} of ${stats.poolSize}`;

export function ExecutorTags({ executor: { kind, state } }: { executor: ExecutorView }): ReactNode {
  return (
    <>
      <Tag>{KIND_LABELS[kind]}</Tag>
      {state !== 'running' && <span className="font-medium text-sm text-warn">{STATE_LABELS[state]}</span>}
    </>
  );
}

interface LatencyProps {
  executor: ExecutorView;
  metric: 'run' | 'wait';
}

/** The 99th percentile, as a link to the tasks behind it. */
export function P99Link({ executor, metric, className }: LatencyProps & { className: string }): ReactNode {
  const p99 = formatDuration(executor[metric]?.p99);
  if (!executor[metric]) return p99;
  return (
    <PageLink to="/traces/" filters={{ executor: executor.name, metric, slower: 'p99' }} className={className}>
      {p99}
    </PageLink>
  );
}

function Latency({ executor, metric }: LatencyProps): ReactNode {
  const of = executor[metric];
  return (
    <Stat
      label={metric === 'run' ? 'Run time p99' : 'Queue wait p99'}
      value={<P99Link executor={executor} metric={metric} className="quiet-link font-semibold" />}
      detail={
        of ? (
          <>
            p50 {formatDuration(of.p50)}
            <span className="max-sm:hidden"> · p90 {formatDuration(of.p90)}</span>
          </>
        ) : (
          'None in the last 10 s'
        )
      }
    />
  );
}

/** The six figures that say how an executor is doing now. */
export function ExecutorFigures({ executor }: { executor: ExecutorView }): ReactNode {
  const { kind, stats, sizing, rates, utilisation } = executor;
  const bound = sizing.queueCapacity === null ? 'Unbounded' : `Capacity ${formatCount(sizing.queueCapacity)}`;
  return (
    <>
      <Stat
        label="Throughput"
        value={formatRate(rates.completed)}
        detail={`${formatRate(rates.submitted)} submitted`}
      />
      <Stat label="Queue depth" value={formatCount(stats.queued)} detail={bound} />
      <Stat
        label="Active threads"
        value={activeThreadsOf(executor)}
        detail={`${formatPercent(utilisation)} busy${kind === 'distributed' ? '' : ` · max ${sizing.maxThreads}`}`}
      />
      <Latency executor={executor} metric="wait" />
      <Latency executor={executor} metric="run" />
      {kind === 'fork-join' ? (
        <Stat label="Steals" value={formatCount(stats.steals)} detail={`of ${formatCount(stats.forks)} forks`} />
      ) : (
        <Stat
          label="Failures"
          value={formatRate(rates.failed)}
          detail={`${plural(stats.threadRestarts, 'thread')} replaced`}
        />
      )}
    </>
  );
}

/** Every future that an executor has made, by state. Each count leads to its tasks. */
export function FutureStates({ executor: { name, stats } }: { executor: ExecutorView }): ReactNode {
  const { scheduled, queued, running, succeeded, failed, cancelled, rejected } = stats;
  return (
    <StateCountLinks
      counts={{
        ...(scheduled > 0 && { scheduled }),
        queued,
        running,
        succeeded,
        failed,
        cancelled,
        ...(rejected > 0 && { rejected }),
      }}
      filters={{ executor: name }}
    />
  );
}
