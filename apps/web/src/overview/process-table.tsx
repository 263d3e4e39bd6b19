import type { Frame, ProcessRow } from '@forkline/runtime/views/index';
import {
  type Column,
  capitalise,
  DataTable,
  formatBytes,
  formatDuration,
  formatMoment,
  type Level,
  LevelIcon,
  NO_VALUE,
  Panel,
} from '@forkline/ui';
import type { ReactNode } from 'react';
import { levelOf } from '../shared/health';
import { ProcessLink, ThreadLink } from '../shared/links';
import { MAIN_THREAD } from '../threads/thread';

interface Row extends ProcessRow {
  level: Level;
}

const ORDER: Level[] = ['critical', 'warning', 'healthy', 'info'];

/** A process that does not answer has no present figures. */
const vital = (header: string, figure: keyof Row['vitals'], format: (value: number) => string): Column<Row> => ({
  header,
  numeric: true,
  from: 'sm',
  width: '7rem',
  sortBy: ({ state, vitals }) => (state === 'live' ? vitals[figure] : -1),
  cell: ({ state, vitals }) => (state === 'live' ? format(vitals[figure]) : NO_VALUE),
});

const COLUMNS: Column<Row>[] = [
  {
    header: 'Process',
    wrap: true,
    sortBy: ({ name }) => name,
    cell: ({ name, level, isPrimary }) => (
      <span className="flex items-center gap-2">
        <LevelIcon level={level} />
        <span>
          <ProcessLink name={name} />
          {isPrimary && <span className="text-muted"> primary</span>}
        </span>
      </span>
    ),
  },
  {
    header: 'State',
    wrap: true,
    sortBy: ({ state }) => state,
    cell: ({ state, hasExited, lastSeenAt, controls }) =>
      state === 'live' ? (
        <span className="text-muted">{controls ? 'Live' : 'Live, read-only'}</span>
      ) : hasExited ? (
        <span className="text-muted">Exited at {formatMoment(lastSeenAt)}</span>
      ) : (
        <span className="font-medium">
          {capitalise(state)} since {formatMoment(lastSeenAt)}
        </span>
      ),
  },
  {
    header: 'Started',
    from: 'xl',
    sortBy: ({ startedAt }) => startedAt,
    cell: ({ startedAt }) => formatMoment(startedAt),
  },
  {
    header: 'Executors',
    numeric: true,
    from: 'xl',
    width: '6rem',
    sortBy: ({ executors }) => executors.length,
    cell: ({ executors }) => executors.length,
  },
  vital('CPU', 'cpuCores', (cores) => `${cores.toFixed(1)} cores`),
  vital('Memory', 'rssBytes', formatBytes),
  vital('Main heap', 'heapUsedBytes', formatBytes),
  vital('Event loop delay', 'eventLoopDelayMs', formatDuration),
  {
    header: 'Look inside',
    numeric: true,
    from: 'md',
    width: '7rem',
    cell: ({ name }) => (
      <ThreadLink threadId={MAIN_THREAD} process={name}>
        Main thread
      </ThreadLink>
    ),
  },
];

export function ProcessTable({ frame: { processes, health } }: { frame: Frame }): ReactNode {
  const rows = processes
    .map((row): Row => {
      const level = levelOf(health.warnings.filter(({ process }) => process === row.name));
      if (level !== 'healthy' || row.state === 'live') return { ...row, level };
      return { ...row, level: row.state === 'gone' ? 'info' : 'warning' };
    })
    .sort((a, b) => ORDER.indexOf(a.level) - ORDER.indexOf(b.level));
  const states = (['live', 'blocked', 'gone'] as const).flatMap((state) => {
    const count = rows.filter((row) => row.state === state).length;
    return count > 0 ? `${count} ${state}` : [];
  });
  return (
    <Panel title="Processes" note={states.join(' · ')} flush>
      <DataTable label="Processes" columns={COLUMNS} rows={rows} keyOf={({ name }) => name} dense />
    </Panel>
  );
}
