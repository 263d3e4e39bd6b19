import type { ExecutorView, HealthWarning } from '@forkline/runtime/views/index';
import { type Column, DataTable, formatCount, formatPercent, formatRate, LevelIcon, Meter, Panel } from '@forkline/ui';
import type { ReactNode } from 'react';
import { activeThreadsOf, KIND_LABELS, P99Link, STATE_LABELS } from '../shared/executor-figures';
import { levelOf } from '../shared/health';
import { ExecutorLink } from '../shared/links';

export interface ExecutorRow extends ExecutorView {
  warnings: HealthWarning[];
}

function troubleOf({ warnings, state }: ExecutorRow): number {
  return { critical: 3, warning: 2, info: 0, healthy: state === 'running' ? 0 : 1 }[levelOf(warnings)];
}

/** Critical, then warned of, then paused or shutting down. Equals keep their order, so that rows seldom move. */
export function troubledFirst(executors: ExecutorView[], warnings: HealthWarning[]): ExecutorRow[] {
  return executors
    .map((view) => ({ ...view, warnings: warnings.filter(({ executor }) => executor === view.name) }))
    .sort((a, b) => troubleOf(b) - troubleOf(a));
}

function statusOf({ warnings, state }: ExecutorRow): string {
  const titles = new Set(warnings.map(({ title }) => title));
  return [...(state === 'running' ? [] : [STATE_LABELS[state]]), ...titles].join(', ');
}

const quietIfZero = (value: number, text: string): ReactNode =>
  value ? text : <span className="text-muted">{text}</span>;

const p99 = (header: string, metric: 'wait' | 'run'): Column<ExecutorRow> => ({
  header,
  from: 'md',
  numeric: true,
  width: '6rem',
  sortBy: (row) => row[metric]?.p99 ?? 0,
  cell: (row) => <P99Link executor={row} metric={metric} className="quiet-link font-normal" />,
});

const COLUMNS: Column<ExecutorRow>[] = [
  {
    header: 'Executor',
    wrap: true,
    sortBy: ({ name }) => name,
    cell: ({ name, warnings, state }) => (
      <span className="flex items-center gap-2">
        <LevelIcon level={warnings.length === 0 && state !== 'running' ? 'info' : levelOf(warnings)} />
        <ExecutorLink name={name} />
      </span>
    ),
  },
  {
    header: 'Status',
    from: 'sm',
    wrap: true,
    sortBy: (row) => -troubleOf(row),
    cell: (row) => statusOf(row) || <span className="text-muted">Healthy</span>,
  },
  {
    header: 'Kind',
    from: 'xl',
    sortBy: ({ kind }) => kind,
    cell: ({ kind }) => <span className="text-muted">{KIND_LABELS[kind]}</span>,
  },
  {
    header: 'Busy',
    from: 'md',
    width: '8rem',
    sortBy: ({ utilisation }) => utilisation,
    cell: ({ utilisation }) => (
      <Meter fraction={utilisation} tone="running">
        {formatPercent(utilisation)}
      </Meter>
    ),
  },
  {
    header: 'Active threads',
    from: 'md',
    numeric: true,
    width: '6rem',
    sortBy: ({ stats }) => stats.activeThreads,
    cell: activeThreadsOf,
  },
  {
    header: 'Queued',
    numeric: true,
    width: '5.5rem',
    sortBy: ({ stats }) => stats.queued,
    cell: ({ stats }) => quietIfZero(stats.queued, formatCount(stats.queued)),
  },
  ...(['completed', 'failed'] as const).map(
    (rate): Column<ExecutorRow> => ({
      header: rate === 'completed' ? 'Throughput' : 'Failures',
      from: rate === 'failed' ? 'sm' : undefined,
      numeric: true,
      width: '5.5rem',
      sortBy: ({ rates }) => rates[rate],
      cell: ({ rates }) => quietIfZero(rates[rate], formatRate(rates[rate])),
    }),
  ),
  p99('Wait p99', 'wait'),
  p99('Run p99', 'run'),
];

export function ExecutorTable({ rows }: { rows: ExecutorRow[] }): ReactNode {
  return (
    <Panel title="Executors" note="Troubled ones first" flush>
      <DataTable label="Executors" columns={COLUMNS} rows={rows} keyOf={({ name }) => name} dense />
    </Panel>
  );
}
