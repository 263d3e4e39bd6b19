import { type ReactNode, useState } from 'react';
import { formatDuration, plural } from '../text/format';
import { useWidth } from './canvas';
import { Tip } from './tip';

export interface Bucket {
  minMs: number;
  maxMs: number;
  count: number;
}

interface HistogramProps {
  buckets: readonly Bucket[];
  selected(bucket: Bucket): boolean;
  onPick(bucket: Bucket): void;
}

const PLOT_PX = 176;
const LABEL_SPACING_PX = 64;

const spanOf = ({ minMs, maxMs }: Bucket): string => `${formatDuration(minMs)} to ${formatDuration(maxMs)}`;

/** Tasks by duration, with each bar a button. Heights are logarithmic, which keeps a thin tail in sight. */
export function Histogram({ buckets, selected, onPick }: HistogramProps): ReactNode {
  const [frame, width] = useWidth<HTMLDivElement>();
  const [pointedMs, setPointedMs] = useState<number>();
  const most = Math.max(1, ...buckets.map(({ count }) => count));
  const heightOf = ({ count }: Bucket): number => (PLOT_PX * Math.log1p(count)) / Math.log1p(most);
  const step = width / buckets.length;
  const stride = Math.ceil(LABEL_SPACING_PX / step);
  const pointed = buckets.findIndex(({ minMs }) => minMs === pointedMs);

  return (
    <div ref={frame} className="relative pb-5.5">
      <div className="flex border-edge border-b" style={{ height: PLOT_PX }}>
        {buckets.map((bucket) => (
          <button
            key={bucket.minMs}
            type="button"
            disabled={bucket.count === 0}
            aria-label={`${spanOf(bucket)}: ${plural(bucket.count, 'task')}`}
            aria-pressed={selected(bucket)}
            className="group flex min-w-0 flex-1 items-end pr-px enabled:hover:bg-raised"
            onClick={() => onPick(bucket)}
            onPointerEnter={() => setPointedMs(bucket.minMs)}
            onFocus={() => setPointedMs(bucket.minMs)}
            onPointerLeave={() => setPointedMs(undefined)}
            onBlur={() => setPointedMs(undefined)}
          >
            <span
              className="w-full rounded-t-xs bg-accent/45 group-aria-pressed:bg-accent"
              style={{ height: heightOf(bucket) }}
            />
          </button>
        ))}
      </div>
      {buckets.map(
        ({ minMs }, index) =>
          index % stride === 0 &&
          index * step < width - 48 && (
            <span
              key={minMs}
              className="absolute whitespace-nowrap border-edge border-l pt-1 pl-1 text-muted text-xs"
              style={{ left: index * step }}
            >
              {formatDuration(minMs)}
            </span>
          ),
      )}
      {pointed >= 0 && (
        <Tip at={{ x: (pointed + 0.5) * step, y: PLOT_PX - heightOf(buckets[pointed]) }} width={width}>
          <p className="font-medium">{plural(buckets[pointed].count, 'task')}</p>
          <p>{spanOf(buckets[pointed])}</p>
        </Tip>
      )}
    </div>
  );
}
