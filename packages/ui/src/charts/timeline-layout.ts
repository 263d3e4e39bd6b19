import type { TaskState, Tone } from '../theme/palette';
import type { Point } from './canvas';
import type { TimeRange } from './time-ticks';

export interface Bar extends TimeRange {
  id: string;
  label: string;
  state: TaskState;
  tone: Tone;
  /** Part of a task that began elsewhere. It is drawn paler. */
  subtask?: boolean;
}

export interface Lane {
  id: number;
  label: string;
  bars: readonly Bar[];
  /** The share of each stretch of time for which the thread was busy. It is exact where the bars are a sample. */
  load?: readonly (TimeRange & { busy: number })[];
}

export interface Box extends Point {
  bar: Bar;
  lane: number;
  width: number;
  height: number;
  /** Below 1 for a bar that is drawn wider than its time, so that a few quick tasks do not look like a busy thread. */
  opacity: number;
}

export interface Geometry {
  left: number;
  width: number;
  laneHeight: number;
  range: TimeRange;
}

const MOST_ROWS = 6;
const LANE_PADDING_PX = 4;
/** Clock readings of neighbouring tasks may overlap by this much without the tasks having done so. */
const OVERLAP_SLACK_MS = 0.01;
const REACH_PX = 4;
const FAINTEST = 0.45;
export const SHORTEST_SPAN_MS = 0.2;

export const xOf = (time: number, { left, width, range }: Geometry): number =>
  left + Math.min(1, Math.max(0, (time - range.from) / (range.to - range.from))) * width;

/** Places the bars in view, in order of lane and then time. Tasks that shared a thread split its lane into rows. */
export function layOut(lanes: readonly Lane[], geometry: Geometry): Box[] {
  const { range, laneHeight } = geometry;
  return lanes.flatMap(({ bars }, lane) => {
    const rowEnds: number[] = [];
    const placed = bars
      .filter((bar) => bar.to >= range.from && bar.from <= range.to)
      .sort((a, b) => a.from - b.from)
      .map((bar) => {
        const free = rowEnds.findIndex((end) => end <= bar.from + OVERLAP_SLACK_MS);
        const row =
          free >= 0 ? free : rowEnds.length < MOST_ROWS ? rowEnds.length : rowEnds.indexOf(Math.min(...rowEnds));
        rowEnds[row] = bar.to;
        return { bar, row };
      });
    const height = (laneHeight - 2 * LANE_PADDING_PX) / rowEnds.length;
    return placed.map(({ bar, row }) => {
      const x = xOf(bar.from, geometry);
      const y = lane * laneHeight + LANE_PADDING_PX + row * height;
      const width = xOf(bar.to, geometry) - x;
      return { bar, lane, x, y, width: Math.max(1, width), height, opacity: Math.min(1, Math.max(FAINTEST, width)) };
    });
  });
}

const distanceTo = (box: Box, x: number): number => Math.max(0, box.x - x, x - box.x - box.width);

export function nearest(boxes: readonly Box[], x: number): Box | undefined {
  let best: Box | undefined;
  for (const box of boxes) if (!best || distanceTo(box, x) < distanceTo(best, x)) best = box;
  return best;
}

/** The bar under `point`, or close beside it: most bars are too thin to hit exactly. */
export function boxAt(boxes: readonly Box[], { x, y }: Point): Box | undefined {
  return nearest(
    boxes.filter((box) => y >= box.y && y <= box.y + box.height && distanceTo(box, x) <= REACH_PX),
    x,
  );
}

/** Scales `range` by `factor`, keeping still the moment that lies `anchor` of the way across it. */
export function zoom({ from, to }: TimeRange, factor: number, anchor = 0.5): TimeRange {
  const span = Math.min(3_600_000, Math.max(SHORTEST_SPAN_MS, (to - from) * factor));
  const start = from + (to - from - span) * anchor;
  return { from: start, to: start + span };
}

/** Moves `range` by a share of its own length. */
export function pan({ from, to }: TimeRange, share: number): TimeRange {
  return { from: from + (to - from) * share, to: to + (to - from) * share };
}
