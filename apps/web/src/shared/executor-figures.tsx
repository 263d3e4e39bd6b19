import type { ExecutorKind, ExecutorView, Percentiles } from '@forkline/runtime/views/index';
import { formatCount, formatDuration, formatPercent, formatRate, plural, Stat, Tag } from '@forkline/ui';
import type { ReactNode } from 'react';
import { PageLink, StateCountLinks } from './links';

const KIND_LABELS: Record<ExecutorKind, string> = {
  'thread-pool': 'Thread pool',
  scheduled: 'Scheduled pool',
  'fork-join': 'Fork/join pool',
  distributed: 'Distributed',
};

export function ExecutorTags({ executor: { kind, state } }: { executor: ExecutorView }): ReactNode {
  return (
    <>
      <Tag>{KIND_LABELS[kind]}</Tag>
      {state !== 'running' && (
        <span className="font-medium text-sm text-warn">{state === 'paused' ? 'Paused' : 'Shutting down'}</span>
      )}
    </>
  );
}

function Latency({
  executor,
  metric,
  of,
}: {
  executor: string;
  metric: 'run' | 'wait';
  of: Percentiles | null;
}): ReactNode {
  const p99 = formatDuration(of?.p99);
  return (
    <Stat
      label={metric === 'run' ? 'Run time p99' : 'Queue wait p99'}
      value={
        of ? (
          <PageLink to="/traces/" filters={{ executor, metric, slower: 'p99' }} className="quiet-link font-semibold">
            {p99}
          </PageLink>
        ) : (
          p99
        )
      }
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
  const { name, kind, stats, sizing, rates, utilisation, wait, run } = executor;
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
        value={`${stats.activeThreads} of ${stats.poolSize}`}
        detail={`${formatPercent(utilisation)} busy${kind === 'distributed' ? '' : ` · max ${sizing.maxThreads}`}`}
      />
      <Latency executor={name} metric="wait" of={wait} />
      <Latency executor={name} metric="run" of={run} />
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
