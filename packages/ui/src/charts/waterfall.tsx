import type { ReactNode } from 'react';
import { Facts } from '../layout/figures';
import { formatDuration } from '../text/format';
import { Icon } from '../theme/icon';
import { cssColor, type Tone } from '../theme/palette';
import type { TimeRange } from './time-ticks';

export interface WaterfallRow extends TimeRange {
  id: string;
  label: string;
  /** Such as the thread that it ran on. */
  note?: string;
  depth: number;
  tone: Tone;
  facts: Record<string, string>;
}

const GRID = 'grid grid-cols-[minmax(0,5fr)_minmax(0,6fr)_4rem] items-center gap-x-3 px-1';
const DEEPEST_INDENT = 8;

/** Spans on one time axis, each under its parent. A row opens to show its attributes. */
export function Waterfall({ rows }: { rows: readonly WaterfallRow[] }): ReactNode {
  const start = Math.min(...rows.map(({ from }) => from));
  const span = Math.max(...rows.map(({ to }) => to)) - start;
  const percent = (ms: number): string => `${span > 0 ? (100 * ms) / span : 0}%`;
  return (
    <figure aria-label="Waterfall">
      <div className={`${GRID} pb-1 text-muted text-xs tabular-nums`}>
        <div className="col-start-2 flex justify-between">
          <span>0 ms</span>
          <span className="max-sm:hidden">{formatDuration(span / 2)}</span>
          <span>{formatDuration(span)}</span>
        </div>
      </div>
      {rows.map(({ id, label, note, depth, tone, from, to, facts }) => (
        <details key={id} className="border-t">
          <summary className={`${GRID} min-h-7 hover:bg-raised/60`}>
            <span className="flex items-center gap-1.5" style={{ paddingLeft: Math.min(depth, DEEPEST_INDENT) * 10 }}>
              {tone === 'failed' && <Icon name="failed" color={cssColor('failed')} />}
              <span className="wrap-anywhere py-0.5">
                {label} {note && <span className="text-muted text-sm">{note}</span>}
              </span>
            </span>
            <span className="relative self-stretch border-x">
              <span
                className="absolute inset-y-0 my-auto h-3 min-w-0.5 rounded-xs"
                style={{ left: percent(from - start), width: percent(to - from), background: cssColor(tone) }}
              />
            </span>
            <span className="whitespace-nowrap text-right tabular-nums">{formatDuration(to - from)}</span>
          </summary>
          <div className="mb-2 rounded-md bg-raised px-3 py-2 text-sm">
            <Facts facts={{ Name: label, 'Starts after': formatDuration(from - start), ...facts }} />
          </div>
        </details>
      ))}
    </figure>
  );
}
