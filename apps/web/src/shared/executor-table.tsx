import type { ExecutorView, HealthWarning, InProcess } from '@forkline/runtime/views/index';
import { type Column, DataTable, formatKnown, formatRate, LevelIcon, Meter, Panel, UNKNOWN } from '@forkline/ui';
import type { ReactNode } from 'react';
import { activeThreadsOf, kindOf, P99Link, stateOf } from './executor-figures';
import { levelOf } from './health';
import { ExecutorLink, ProcessLink } from './links';

export interface ExecutorRow extends ExecutorView, InProcess {
  warnings: HealthWarning[];
}

/** A process that does not answer troubles each of its executors. */
function concerns({ executor, process, rule }: HealthWarning, view: ExecutorView & InProcess): boolean {
  if (view.process === undefined) return executor === view.name;
  return process === view.process && (executor === view.name || rule === 'process-blocked');
}

function troubleOf(row: ExecutorRow): number {
  return { critical: 3, warning: 2, info: 0, healthy: stateOf(row) ? 1 : 0 }[levelOf(row.warnings)];
}

/** Critical, then warned of, then paused or shutting down. Equals keep their order, so that rows seldom move. */
export function troubledFirst(executors: (ExecutorView & InProcess)[], warnings: HealthWarning[]): ExecutorRow[] {
  return executors
    .map((view) => ({ ...view, warnings: warnings.filter((warning) => concerns(warning, view)) }))
    .sort((a, b) => troubleOf(b) - troubleOf(a));
}

function statusOf(row: ExecutorRow): string {
  const titles = new Set(row.warnings.map(({ title }) => title));
  return [stateOf(row), ...titles].filter(Boolean).join(', ');
}

const quietIfZero = (value: number | null, text: string): ReactNode =>
  value ? text : <span className="text-muted">{text}</span>;

const p99 = (header: string, metric: 'wait' | 'run'): Column<ExecutorRow> => ({
  header,
  from: 'md',
  numeric: true,
  width: '6rem',
  sortBy: (row) => row[metric]?.p99 ?? 0,
  cell: (row) => <P99Link executor={row} metric={metric} className="quiet-link font-normal" />,
});

const nameColumn = (header: string): Column<ExecutorRow> => ({
  header,
  wrap: true,
  sortBy: ({ name, process }) => process ?? name,
  cell: ({ name, process, warnings, state }) => (
    <span className="flex items-center gap-2">
      <LevelIcon level={warnings.length === 0 && state !== 'running' ? 'info' : levelOf(warnings)} />
      {process ? <ProcessLink name={process} /> : <ExecutorLink name={name} />}
    </span>
  ),
});

const KIND: Column<ExecutorRow> = {
  header: 'Kind',
  from: 'xl',
  sortBy: kindOf,
  cell: (row) => <span className="text-muted">{kindOf(row)}</span>,
};

const FIGURES: Column<ExecutorRow>[] = [
  {
    header: 'Status',
    from: 'sm',
    wrap: true,
    sortBy: (row) => -troubleOf(row),
    cell: (row) => statusOf(row) || <span className="text-muted">Healthy</span>,
  },
  {
    header: 'Busy',
    from: 'md',
    width: '8rem',
    sortBy: ({ utilisation }) => utilisation ?? -1,
    cell: ({ utilisation }) =>
      utilisation === null ? quietIfZero(null, UNKNOWN) : <Meter fraction={utilisation} tone="running" />,
  },
  {
    header: 'Active',
    from: 'md',
    numeric: true,
    width: '6rem',
    sortBy: ({ stats }) => stats.activeThreads ?? -1,
    cell: activeThreadsOf,
  },
  {
    header: 'Queued',
    numeric: true,
    width: '5.5rem',
    sortBy: ({ stats }) => stats.queued ?? -1,
    cell: ({ stats }) => quietIfZero(stats.queued, formatKnown(stats.queued)),
  },
  ...(['completed', 'failed'] as const).map(
    (rate): Column<ExecutorRow> => ({
      header: rate === 'completed' ? 'Throughput' : 'Failures',
      from: rate === 'failed' ? 'sm' : undefined,
      numeric: true,
      width: '5.5rem',
      sortBy: ({ rates }) => rates[rate],
      cell: ({ rates, foreign }) =>
        quietIfZero(rates[rate], foreign?.seesTasks === false ? UNKNOWN : formatRate(rates[rate])),
    }),
  ),
  p99('Wait p99', 'wait'),
  p99('Run p99', 'run'),
];

export function ExecutorTable({ rows }: { rows: ExecutorRow[] }): ReactNode {
  const columns = [nameColumn('Executor'), KIND, ...FIGURES];
  return (
    <Panel title="Executors" note="Troubled ones first" flush>
      <DataTable label="Executors" columns={columns} rows={rows} keyOf={({ name }) => name} dense />
    </Panel>
  );
}

/** The executors that a sum is made of, one in each process. */
export function PartsTable({ rows }: { rows: ExecutorRow[] }): ReactNode {
  const columns = [nameColumn('Process'), ...FIGURES];
  return (
    <Panel title="By process" note="Choose one for its timeline and its details" flush>
      <DataTable label="By process" columns={columns} rows={rows} keyOf={({ process }) => `${process}`} dense />
    </Panel>
  );
}
