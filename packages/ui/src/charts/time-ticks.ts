import { formatClock, formatDay } from '../text/format';

export interface TimeRange {
  from: number;
  to: number;
}

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const STEPS_MS = [
  0.01,
  0.02,
  0.05,
  0.1,
  0.2,
  0.5,
  1,
  2,
  5,
  10,
  20,
  50,
  100,
  200,
  500,
  1000,
  2000,
  5000,
  10_000,
  15_000,
  20_000,
  30_000,
  60_000,
  120_000,
  300_000,
  600_000,
  900_000,
  1_200_000,
  1_800_000,
  ...[1, 2, 3, 6, 12, 24, 48, 72].map((hours) => hours * HOUR_MS),
];
const DIGIT_PX = 6.5;
const GAP_PX = 10;

const digitsFor = (stepMs: number): number => Math.max(0, Math.ceil(-Math.log10(stepMs / 1000) - 1e-9));
const labelPx = (stepMs: number): number => formatClock(0, digitsFor(stepMs)).length * DIGIT_PX;

/** How far local time is behind UTC. */
const offsetAt = (at: number): number => new Date(at).getTimezoneOffset() * 60_000;

function labelOf(at: number, stepMs: number): string {
  const clock = formatClock(at, digitsFor(stepMs));
  if (stepMs < HOUR_MS) return clock;
  return stepMs >= DAY_MS || clock === '00:00:00' ? formatDay(at) : clock.slice(0, 5);
}

/**
 * Two or more moments to label on an axis of `width`, each label centred and clear of the next and of the right edge.
 * They are round ones where two of those always fit, and otherwise the two ends.
 */
export function timeTicks({ from, to }: TimeRange, width: number): { at: number; label: string }[] {
  const msPerPx = (to - from) / Math.max(1, width);
  const step = STEPS_MS.find((ms) => ms / msPerPx >= labelPx(ms) + GAP_PX) ?? to - from;
  const last = to - (msPerPx * labelPx(step)) / 2;
  // Hours and days are round in local time.
  const shiftAt = (at: number): number => (step < HOUR_MS ? 0 : offsetAt(at));
  const first = Math.ceil((from - shiftAt(from)) / step);
  const count = Math.floor((last - shiftAt(last)) / step) - first + 1;
  const round = (_: unknown, index: number): number => (first + index) * step + shiftAt((first + index) * step);
  if (last - from >= 2 * step)
    return Array.from({ length: count }, round).map((at) => ({ at, label: labelOf(at, step) }));
  return [from, last].map((at) => ({
    at,
    label: labelOf(at, last - from < DAY_MS ? Math.min(step, HOUR_MS) : DAY_MS),
  }));
}
