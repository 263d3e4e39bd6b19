import type { ReactNode } from 'react';
import { capitalise, formatKnown, formatPercent } from '../text/format';
import { Icon } from '../theme/icon';
import { cssColor, type TaskState, type Tone } from '../theme/palette';

/** Six {@link Stat}s in a row, or in a grid where it is narrow. `bare` is for those inside a panel. */
export function Stats({ bare, children }: { bare?: boolean; children: ReactNode }): ReactNode {
  return (
    <div className={`@container ${bare ? '' : 'overflow-clip rounded-lg border'}`}>
      <dl className="grid grid-cols-2 gap-px bg-line @lg:grid-cols-3 @5xl:grid-cols-6">{children}</dl>
    </div>
  );
}

interface StatProps {
  label: string;
  value: ReactNode;
  detail?: ReactNode;
}

export function Stat({ label, value, detail }: StatProps): ReactNode {
  return (
    <div className="min-w-0 bg-panel px-4 py-2.5">
      <dt className="text-muted text-sm">{label}</dt>
      <dd className="font-semibold text-lg tabular-nums">{value}</dd>
      {detail && <dd className="text-muted text-sm tabular-nums">{detail}</dd>}
    </div>
  );
}

/** Labelled values in two columns. A fact without a value is left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="grid grid-cols-[fit-content(45%)_1fr] gap-x-6 gap-y-1.5">
      {Object.entries(facts).map(
        ([label, value]) =>
          value != null &&
          value !== false && (
            <div key={label} className="contents">
              <dt className="wrap-anywhere text-muted">{label}</dt>
              <dd className="wrap-anywhere min-w-0">{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

/** Labelled figures on one line. */
export function Figures({ figures }: { figures: Record<string, string> }): ReactNode {
  return (
    <dl className="flex flex-wrap gap-x-3.5 gap-y-1 max-sm:text-sm sm:gap-x-5">
      {Object.entries(figures).map(([label, value]) => (
        <div key={label} className="flex gap-1.5">
          <dt className="text-muted">{label}</dt>
          <dd className="min-w-12 font-medium tabular-nums">{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function StateLabel({ state, children }: { state: TaskState; children?: ReactNode }): ReactNode {
  return (
    <span className="inline-flex items-center gap-1.5 whitespace-nowrap align-top">
      <Icon name={state} color={cssColor(state)} />
      {children ?? capitalise(state)}
    </span>
  );
}

export function Tag({ children }: { children: ReactNode }): ReactNode {
  return (
    <span className="whitespace-nowrap rounded border bg-raised px-1.5 py-px font-medium text-muted text-xs">
      {children}
    </span>
  );
}

export function Swatch({ tone }: { tone: Tone }): ReactNode {
  return <span className="size-2 shrink-0 rounded-xs" style={{ background: cssColor(tone) }} />;
}

/** A figure with a bar for its share of a limit. By default the figure is that share. */
export function Meter({ fraction, tone, children }: { fraction: number; tone: Tone; children?: ReactNode }): ReactNode {
  return (
    <span className="inline-flex items-center gap-2 whitespace-nowrap align-top tabular-nums">
      <span className="h-1.5 w-14 shrink-0 overflow-clip rounded-full bg-line">
        <span
          className="block h-full"
          style={{ width: `${Math.min(1, fraction) * 100}%`, background: cssColor(tone) }}
        />
      </span>
      {children ?? formatPercent(fraction)}
    </span>
  );
}

/** A whole split into its parts. Decoration only: the figures stand beside it. */
export function SplitBar({ parts }: { parts: { tone: Tone; amount: number }[] }): ReactNode {
  const whole = parts.reduce((sum, { amount }) => sum + amount, 0) || 1;
  return (
    <span className="flex h-1.5 overflow-clip rounded-full bg-line">
      {parts.map(({ tone, amount }) => (
        <span key={tone} style={{ width: `${(100 * amount) / whole}%`, background: cssColor(tone) }} />
      ))}
    </span>
  );
}

/** `null` is a count that is unknown. */
export type StateCounts<Count = number | null> = Partial<Record<TaskState, Count>>;

const entriesOf = <Count,>(counts: StateCounts<Count>): [TaskState, Count][] =>
  Object.entries(counts) as [TaskState, Count][];

interface StateBarProps {
  label: string;
  counts: StateCounts<number>;
  /** Makes it a progress bar, in which the counts are the part that is done. */
  total: number;
}

/** A progress bar split by state. A state with any task at all stays visible. */
export function StateBar({ label, counts, total }: StateBarProps): ReactNode {
  const done = entriesOf(counts).reduce((sum, [, count]) => sum + count, 0);
  return (
    <div
      role="progressbar"
      aria-label={label}
      aria-valuenow={done}
      aria-valuemax={Math.max(total, done)}
      className="flex h-1.5 overflow-clip rounded-full bg-line"
    >
      {entriesOf(counts).map(
        ([state, count]) =>
          count > 0 && (
            <span
              key={state}
              className="min-w-0.5"
              style={{ width: `${(100 * count) / Math.max(total, done)}%`, background: cssColor(state) }}
            />
          ),
      )}
    </div>
  );
}

interface StateCountListProps {
  counts: StateCounts;
  /** Wraps a count, to make it a link. */
  wrap?(state: TaskState, count: string): ReactNode;
}

/** Exact counts, one for each state. */
export function StateCountList({ counts, wrap = (_, count) => count }: StateCountListProps): ReactNode {
  return (
    <dl className="flex flex-wrap gap-x-3.5 gap-y-1 max-sm:text-sm sm:gap-x-5">
      {entriesOf(counts).map(([state, count]) => (
        <div key={state} className="flex gap-1.5">
          <dt className="text-muted">
            <StateLabel state={state} />
          </dt>
          <dd className="font-medium tabular-nums">{wrap(state, formatKnown(count))}</dd>
        </div>
      ))}
    </dl>
  );
}
