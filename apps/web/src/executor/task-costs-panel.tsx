import type { CostView, TaskNameView } from '@forkline/runtime/views/index';
import { type Column, DataTable, formatBytes, formatDuration, Panel, SplitBar, type Tone, UNKNOWN } from '@forkline/ui';
import type { ReactNode } from 'react';

type Row = CostView & { name: string };

const TIMES = [
  { header: 'Computing', figure: 'computeMs', tone: 'running' },
  { header: 'Waiting', figure: 'waitingMs', tone: 'waiting' },
  { header: 'Short of a core', figure: 'coreWaitMs', tone: 'rejected' },
  { header: 'Being copied', figure: 'copyMs', tone: 'queued' },
] as const;

function column(header: string, figure: keyof CostView, format: (value: number) => string, tone?: Tone): Column<Row> {
  return {
    header,
    tone,
    numeric: true,
    sortBy: (row) => row[figure] ?? -1,
    cell: ({ [figure]: value }) => (value === null ? <span className="text-muted">{UNKNOWN}</span> : format(value)),
  };
}

const COLUMNS: Column<Row>[] = [
  {
    header: 'Task',
    width: '26%',
    wrap: true,
    sortBy: ({ name }) => name,
    cell: ({ name }) => <span className="font-medium">{name}</span>,
  },
  {
    header: 'Split',
    from: 'md',
    width: '9rem',
    // With a part unknown, the others would pass for the whole.
    cell: (row) =>
      TIMES.every(({ figure }) => row[figure] !== null) && (
        <SplitBar parts={TIMES.map(({ figure, tone }) => ({ tone, amount: row[figure] ?? 0 }))} />
      ),
  },
  ...TIMES.map(({ header, figure, tone }) => column(header, figure, formatDuration, tone)),
  column('Bytes in', 'bytesIn', formatBytes),
  column('Bytes out', 'bytesOut', formatBytes),
];

/** What one task of each name costs. */
export function TaskCostsPanel({ names }: { names: TaskNameView[] }): ReactNode {
  const rows = names.flatMap(({ name, cost }) => (cost ? { ...cost, name } : []));
  if (rows.length === 0) return null;
  return (
    <Panel
      title="Cost of a task"
      note="Means, since the executor was made. The wait in the queue is not part of it."
      flush
    >
      <DataTable label="Cost of a task" columns={COLUMNS} rows={rows} keyOf={({ name }) => name} />
    </Panel>
  );
}
