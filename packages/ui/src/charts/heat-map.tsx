import { type ReactNode, useState } from 'react';
import { formatDuration, formatMoment, plural } from '../text/format';
import { drawTimeAxis, type Point, pointOf, TIME_AXIS_PX, useDrawing, useWidth } from './canvas';
import type { Bucket } from './histogram';
import type { TimeRange } from './time-ticks';
import { Tip } from './tip';

export interface HeatCell extends TimeRange, Bucket {}

interface HeatMapProps {
  buckets: readonly Bucket[];
  /** Each column is drawn over the `stepMs` up to its time in `at`, and has the tasks since its time in `from`. */
  columns: { stepMs: number; from: readonly number[]; at: readonly number[]; counts: readonly (readonly number[])[] };
  range: TimeRange;
  selected(cell: HeatCell): boolean;
  onPick(cell: HeatCell): void;
}

const LABELS_PX = 52;
const PLOT_PX = 176;
const LABEL_SPACING_PX = 26;
const REACH_PX = 5;

/** Tasks by time and duration. Shade follows the logarithm of the count, so one slow task shows among a million. */
export function HeatMap({ buckets, columns, range, selected, onPick }: HeatMapProps): ReactNode {
  const [frame, width] = useWidth<HTMLDivElement>();
  const [pointer, setPointer] = useState<Point>();
  const plotWidth = width - LABELS_PX;
  const rowHeight = PLOT_PX / buckets.length;
  const xOf = (time: number): number =>
    Math.round(LABELS_PX + Math.max(0, (time - range.from) / (range.to - range.from)) * plotWidth);
  const yOf = (row: number): number => Math.round(PLOT_PX - row * rowHeight);

  const cells = columns.at.flatMap((to, column) =>
    buckets.flatMap((bucket, row) => {
      const cell = { ...bucket, from: columns.from[column], to, count: columns.counts[column][row] };
      const [x, y] = [xOf(to - columns.stepMs), yOf(row + 1)];
      return cell.count > 0 ? { cell, x, y, w: xOf(to) - x, h: yOf(row) - y } : [];
    }),
  );
  const cellAt = ({ x, y }: Point): (typeof cells)[number] | undefined => {
    const gap = (box: (typeof cells)[number]): number => Math.abs(y - box.y - box.h / 2) - box.h / 2;
    return cells
      .filter((box) => x >= box.x && x < box.x + box.w && gap(box) <= REACH_PX)
      .sort((a, b) => gap(a) - gap(b))[0];
  };
  const pointed = pointer && cellAt(pointer);

  const canvas = useDrawing(width, PLOT_PX + TIME_AXIS_PX, (pen, palette) => {
    drawTimeAxis(pen, palette, range, { left: LABELS_PX, width: plotWidth, height: PLOT_PX });
    pen.textAlign = 'right';
    const stride = Math.ceil(LABEL_SPACING_PX / rowHeight);
    for (let row = 0; row < buckets.length; row += stride) {
      pen.fillStyle = palette('line');
      pen.fillRect(LABELS_PX, yOf(row), plotWidth, 1);
      pen.fillStyle = palette('muted');
      pen.fillText(formatDuration(buckets[row].minMs), LABELS_PX - 6, Math.max(6, yOf(row)));
    }
    const most = Math.max(2, ...cells.map(({ cell }) => cell.count));
    pen.fillStyle = palette('accent');
    for (const { cell, x, y, w, h } of cells) {
      pen.globalAlpha = 0.25 + (0.75 * Math.log(cell.count)) / Math.log(most);
      pen.fillRect(x, y, w > 4 ? w - 1 : w, h > 4 ? h - 1 : h);
    }
    pen.globalAlpha = 1;
    pen.strokeStyle = palette('ink');
    for (const box of cells)
      if (box === pointed || selected(box.cell)) pen.strokeRect(box.x - 0.5, box.y - 0.5, box.w, box.h);
  });

  return (
    <div
      ref={frame}
      role="img"
      aria-label="Heat map of durations over time. The histogram has the same durations as buttons."
      className={`relative ${pointed ? 'cursor-pointer' : ''}`}
      style={{ height: PLOT_PX + TIME_AXIS_PX }}
      onPointerMove={(event) => setPointer(pointOf(event, event.currentTarget))}
      onPointerLeave={() => setPointer(undefined)}
      onPointerUp={(event) => {
        const box = cellAt(pointOf(event, event.currentTarget));
        if (box) onPick(box.cell);
      }}
    >
      <canvas ref={canvas} className="absolute size-full" />
      {pointed && (
        <Tip at={pointed} width={width}>
          <p className="font-medium">{plural(pointed.cell.count, 'task')}</p>
          <p>
            {formatDuration(pointed.cell.minMs)} to {formatDuration(pointed.cell.maxMs)}
          </p>
          <p className="text-muted">
            {formatMoment(pointed.cell.from)} to {formatMoment(pointed.cell.to)}
          </p>
        </Tip>
      )}
    </div>
  );
}
