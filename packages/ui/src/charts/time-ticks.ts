import { formatClock } from '../text/format';

export interface TimeRange {
  from: number;
  to: number;
}

const STEPS_MS = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 15_000, 20_000, 30_000,
  60_000, 120_000, 300_000, 600_000, 900_000, 1_200_000, 1_800_000, 3_600_000,
];
const DIGIT_PX = 6.5;
const GAP_PX = 10;

const digitsFor = (stepMs: number): number => Math.max(0, Math.ceil(-Math.log10(stepMs / 1000) - 1e-9));
const labelPx = (stepMs: number): number => formatClock(0, digitsFor(stepMs)).length * DIGIT_PX;

/**
 * Two or more moments to label on an axis of `width`, each label centred and clear of the next and of the right edge.
 * They are round ones where two of those always fit, and otherwise the two ends.
 */
export function timeTicks({ from, to }: TimeRange, width: number): { at: number; label: string }[] {
  const msPerPx = (to - from) / Math.max(1, width);
  const step = STEPS_MS.find((ms) => ms / msPerPx >= labelPx(ms) + GAP_PX) ?? to - from;
  const last = to - (msPerPx * labelPx(step)) / 2;
  const first = Math.ceil(from / step);
  const moments =
    last - from >= 2 * step
      ? Array.from({ length: Math.floor(last / step) - first + 1 }, (_, index) => (first + index) * step)
      : [from, last];
  return moments.map((at) => ({ at, label: formatClock(at, digitsFor(step)) }));
}
