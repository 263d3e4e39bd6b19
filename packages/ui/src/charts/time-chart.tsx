import { type ReactNode, useEffect, useEffectEvent, useRef, useState } from 'react';
import UPlot from 'uplot';
import { Swatch } from '../layout/figures';
import { formatCompact, formatMoment } from '../text/format';
import { CANVAS_FONT, type Palette, type Tone, usePalette } from '../theme/palette';
import { useWidth } from './canvas';
import { type TimeRange, timeTicks } from './time-ticks';

export interface Series {
  label: string;
  tone: Tone;
  /** One for each time. `null` is a gap. */
  values: readonly (number | null)[];
  look?: 'area' | 'dashed';
}

/** An event, drawn as a line across the chart. */
export interface Mark {
  at: number;
  label: string;
  /** Where labels would overlap, a major one is kept. */
  isMajor: boolean;
}

interface TimeChartProps {
  title: string;
  /** A word on what a point stands for. */
  note?: string;
  times: readonly number[];
  series: readonly Series[];
  range: TimeRange;
  format(value: number | null | undefined): string;
  /** `count` has whole-number ticks and `bytes` powers of two; `log` is for milliseconds, which span decades. */
  scale?: 'count' | 'bytes' | 'log';
  height?: number;
  marks?: readonly Mark[];
}

const VALUE_AXIS_PX = 52;
const RIGHT_PX = 4;
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

const BYTE_STEPS = Array.from({ length: 40 }, (_, power) => 2 ** power);

function decadesAround(min: number | null, max: number | null): [number, number] {
  if (!min || !max) return [0.1, 10];
  const low = Math.floor(Math.log10(min));
  return [10 ** low, 10 ** Math.max(low + 1, Math.ceil(Math.log10(max)))];
}

function decadeTicks(min: number, max: number): number[] {
  const decades = Math.round(Math.log10(max / min));
  const stride = Math.ceil(decades / 4);
  return Array.from({ length: Math.floor(decades / stride) + 1 }, (_, index) => min * 10 ** (index * stride));
}

/** Which points have no neighbour to draw a line to, and so need a dot. */
function lonePoints(plot: UPlot, seriesIndex: number): number[] {
  const values = plot.data[seriesIndex] as (number | null)[];
  return values.flatMap((value, at) => (value != null && values[at - 1] == null && values[at + 1] == null ? at : []));
}

function optionsOf(
  { series, scale, format }: TimeChartProps,
  palette: Palette,
): Omit<UPlot.Options, 'width' | 'height'> {
  const axis = { font: CANVAS_FONT, stroke: palette('muted'), ticks: { show: false }, gap: 4 };
  const ticksOf = (plot: UPlot): ReturnType<typeof timeTicks> =>
    timeTicks({ from: plot.scales.x.min ?? 0, to: plot.scales.x.max ?? 1 }, plot.width - VALUE_AXIS_PX - RIGHT_PX);
  return {
    legend: { show: false },
    padding: [8, RIGHT_PX, 0, 0],
    cursor: { y: false, drag: { x: false, y: false }, sync: { key: 'time' }, points: { size: 6 } },
    scales: {
      x: { time: false, auto: false },
      y:
        scale === 'log'
          ? { distr: 3, range: (_, min, max) => decadesAround(min, max) }
          : { range: (_, __, max) => [0, Math.max(1, max ?? 0) * 1.08] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        gap: 9,
        grid: { show: false },
        splits: (plot) => ticksOf(plot).map(({ at }) => at),
        values: (plot) => ticksOf(plot).map(({ label }) => label),
      },
      {
        ...axis,
        size: VALUE_AXIS_PX,
        space: 24,
        grid: { stroke: palette('line'), width: 1 },
        values: (_, ticks) =>
          ticks.map((tick) => (scale === 'log' && tick > 60_000 ? `${formatCompact(tick / 1000)} s` : format(tick))),
        ...(scale === 'count' && { incrs: WHOLE_STEPS }),
        ...(scale === 'bytes' && { incrs: BYTE_STEPS }),
        ...(scale === 'log' && { splits: (_, __, min, max) => decadeTicks(min, max), filter: (_, ticks) => ticks }),
      },
    ],
    series: [
      {},
      ...series.map(({ tone, look }) => ({
        stroke: palette(tone),
        width: 1.5,
        fill: look === 'area' ? `${palette(tone)}22` : undefined,
        dash: look === 'dashed' ? [4, 4] : undefined,
        points: { show: false, filter: lonePoints, size: 4, fill: palette(tone) },
      })),
    ],
  };
}

const LABEL_PX = 72;

function Marks({ marks, range, width }: { marks: readonly Mark[]; range: TimeRange; width: number }): ReactNode {
  const plotPx = width - VALUE_AXIS_PX - RIGHT_PX;
  const placed: (Mark & { x: number; hasRoom: boolean })[] = [];
  for (const mark of marks.toSorted((a, b) => Number(b.isMajor) - Number(a.isMajor))) {
    const x = Math.round(((mark.at - range.from) / (range.to - range.from)) * plotPx);
    if (x < 0 || x > plotPx || placed.some((other) => other.x === x && other.isMajor === mark.isMajor)) continue;
    // A label near the right edge stands to the left of its line.
    const leftOf = (line: number): number => (line > plotPx - LABEL_PX ? line - LABEL_PX : line);
    const hasRoom = placed.every((other) => !other.hasRoom || Math.abs(leftOf(other.x) - leftOf(x)) >= LABEL_PX);
    placed.push({ ...mark, x, hasRoom });
  }
  if (placed.length === 0) return null;
  return (
    <ul aria-label="Events" className="pointer-events-none absolute top-0 bottom-6" style={{ left: VALUE_AXIS_PX }}>
      {placed.toReversed().map(({ x, at, label, isMajor, hasRoom }) => (
        <li
          key={`${x} ${isMajor}`}
          className={`absolute inset-y-0 border-l text-xs ${isMajor ? 'border-accent text-accent' : 'border-muted border-dashed text-muted'}`}
          style={{ left: x }}
        >
          <span
            title={`${label}, ${formatMoment(at)}`}
            className={`pointer-events-auto absolute top-0 whitespace-nowrap bg-panel/80 px-1 leading-none ${x > plotPx - LABEL_PX ? 'right-px' : 'left-0'} ${hasRoom ? '' : 'hidden'}`}
          >
            {label.length > 11 ? `${label.slice(0, 10)}…` : label}
          </span>
        </li>
      ))}
    </ul>
  );
}

/**
 * A line chart over time. All those on a page share one cursor, and each legend shows the values under it. Without the
 * cursor it shows none: the last step's would differ from the page's present figures.
 */
export function TimeChart(props: TimeChartProps): ReactNode {
  const { title, note, times, series, range, format, scale, marks = [], height = 140 } = props;
  const [frame, width] = useWidth<HTMLDivElement>();
  const plot = useRef<UPlot>(null);
  const palette = usePalette();
  const [cursor, setCursor] = useState<number | null>(null);
  const labels = series.map(({ label }) => label).join(', ');

  const pointed = cursor !== null && cursor in times;
  const laidOut = width > 0;

  const create = useEffectEvent((colors: Palette, _labels: string): UPlot => {
    const hooks = { setCursor: [(self: UPlot) => setCursor(self.cursor.idx ?? null)] };
    return new UPlot({ ...optionsOf(props, colors), width, height, hooks }, undefined, frame.current ?? undefined);
  });
  useEffect(() => {
    if (!laidOut) return;
    const created = create(palette, labels);
    plot.current = created;
    return () => {
      plot.current = null;
      created.destroy();
    };
  }, [palette, labels, laidOut]);

  useEffect(() => {
    const drawable = (values: Series['values']): Series['values'] =>
      scale === 'log' ? values.map((value) => (value === null ? null : Math.max(value, 0.001))) : values;
    plot.current?.batch((self: UPlot) => {
      if (self.width !== width) self.setSize({ width, height });
      self.setData([times, ...series.map(({ values }) => drawable(values))] as UPlot.AlignedData, false);
      self.setScale('x', { min: range.from, max: range.to });
    });
  });

  return (
    <figure className="min-w-0">
      <figcaption className="flex items-baseline justify-between gap-2">
        <span className="font-medium">{title}</span>
        <span className="text-muted text-sm tabular-nums">{pointed ? formatMoment(times[cursor]) : note}</span>
      </figcaption>
      <div className="relative">
        <div ref={frame} role="img" aria-label={`${title} over time`} className="overflow-clip" style={{ height }} />
        <Marks marks={marks} range={range} width={width} />
      </div>
      <ul className="flex flex-wrap gap-x-3 text-sm">
        {series.map(({ label, tone, values }) => (
          <li key={label} className="flex items-center gap-1.5 whitespace-nowrap">
            <Swatch tone={tone} />
            <span className="text-muted">{label}</span>
            {pointed && <span className="tabular-nums">{format(values[cursor])}</span>}
          </li>
        ))}
      </ul>
    </figure>
  );
}
