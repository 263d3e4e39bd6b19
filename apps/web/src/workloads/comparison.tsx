import type { RunView } from '@forkline/runtime/views/index';
import {
  type Column,
  DataTable,
  Drawer,
  formatCount,
  formatDuration,
  formatKnown,
  formatPercent,
  formatRate,
  NO_VALUE,
  Notice,
} from '@forkline/ui';
import type { ReactNode } from 'react';
import { loadOf } from './run-list';

interface Measure {
  label: string;
  show(run: RunView): string;
  change(before: RunView, after: RunView): ReactNode;
}

/** Runs that differ by less than this share are called the same: one pair of runs cannot tell. */
const NOISE = 0.03;

const isWhole = ({ state }: RunView): boolean => state === 'done';

function figure(
  label: string,
  of: (run: RunView) => number | undefined,
  format: (value?: number) => string,
  better: 'more' | 'less',
): Measure {
  return {
    label,
    show: (run) => format(of(run)),
    change(beforeRun, afterRun): ReactNode {
      const [before, after] = [of(beforeRun), of(afterRun)];
      if (before === undefined || after === undefined) return NO_VALUE;
      if (Math.abs(after - before) <= NOISE * before) return <span className="text-muted">About the same</span>;
      const improved = after > before === (better === 'more');
      const size =
        before === 0
          ? `+${format(after)}`
          : `${after > before ? '+' : '−'}${formatPercent(Math.abs(after / before - 1))}`;
      if (!isWhole(beforeRun) || !isWhole(afterRun)) return size;
      return (
        <span className={`font-medium ${improved ? 'text-good' : 'text-bad'}`}>
          {size}, {improved ? 'better' : 'worse'}
        </span>
      );
    },
  };
}

const setting = (label: string, show: Measure['show']): Measure => ({
  label,
  show,
  change: (before, after) =>
    show(before) === show(after) ? (
      <span className="text-muted">Same</span>
    ) : (
      <span className="font-medium">Changed</span>
    ),
});

const WORK = [
  setting('Task', ({ title, params }) => (params ? `${title}, ${params}` : title)),
  setting('Load', loadOf),
];

const MEASURES: Measure[] = [
  ...WORK,
  setting('Executor', ({ executor }) => executor),
  setting('Threads', ({ threads }) => formatKnown(threads)),
  figure('Elapsed', ({ elapsedMs }) => elapsedMs, formatDuration, 'less'),
  figure('Throughput', ({ throughput }) => throughput, formatRate, 'more'),
  figure('Wait p50', ({ wait }) => wait?.p50, formatDuration, 'less'),
  figure('Wait p99', ({ wait }) => wait?.p99, formatDuration, 'less'),
  figure('Run p50', ({ run }) => run?.p50, formatDuration, 'less'),
  figure('Run p99', ({ run }) => run?.p99, formatDuration, 'less'),
  figure('Failed or rejected', ({ failed, rejected }) => failed + rejected, formatCount, 'less'),
];

export function Comparison({
  before,
  after,
  onClose,
}: {
  before: RunView;
  after: RunView;
  onClose(): void;
}): ReactNode {
  const differ = WORK.some(({ show }) => show(before) !== show(after));
  const columns: Column<Measure>[] = [
    { header: 'Measure', cell: ({ label }) => <span className="text-muted">{label}</span> },
    {
      header: `Before, #${before.id}`,
      numeric: true,
      cell: ({ show }) => <p className="whitespace-normal py-1">{show(before)}</p>,
    },
    {
      header: `After, #${after.id}`,
      numeric: true,
      cell: ({ show }) => <p className="whitespace-normal py-1">{show(after)}</p>,
    },
    { header: 'Change', numeric: true, cell: ({ change }) => change(before, after) },
  ];
  return (
    <Drawer title="Comparison" onClose={onClose}>
      {differ && (
        <Notice level="info" title="These runs did different work, so the changes are not the executor's alone." />
      )}
      {![before, after].every(isWhole) && (
        <Notice level="info" title="A run has not done all of its tasks, so neither is called better." />
      )}
      <div className="-mx-4">
        <DataTable label="Comparison of two runs" columns={columns} rows={MEASURES} keyOf={({ label }) => label} />
      </div>
    </Drawer>
  );
}
