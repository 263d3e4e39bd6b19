/** Stands for a figure that does not exist, such as a percentile of no tasks. */
export const NO_VALUE = '–';

type Figure = number | null | undefined;

const whole = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const threeDigits = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

const orNoValue =
  (format: (value: number) => string) =>
  (value: Figure): string =>
    value == null || Number.isNaN(value) ? NO_VALUE : format(value);

/** Exact, with separators: `1,234,567`. */
export const formatCount = orNoValue((value) => whole.format(value));

export const UNKNOWN = 'unknown';

/** A count that exists, but may not be known from here. */
export const formatKnown = (count: number | null): string => (count === null ? UNKNOWN : formatCount(count));

/** Three digits at most: `1.23M`. */
export const formatCompact = orNoValue((value) => compact.format(value).replace('K', 'k'));

export const formatRate = orNoValue((value) =>
  value > 0 && value < 0.05 ? '<0.1/s' : `${formatCompact(value < 10 ? Number(value.toFixed(1)) : value)}/s`,
);

export const formatPercent = orNoValue((fraction) =>
  fraction > 0 && fraction < 0.005 ? '<1%' : `${whole.format(fraction * 100)}%`,
);

export const formatDuration = orNoValue((ms) => {
  // Each limit is where rounding to three digits would reach the next unit.
  if (ms <= 0) return '0 ms';
  if (ms < 0.9995) return `${threeDigits.format(Number((ms * 1000).toFixed(1)))} µs`;
  if (ms < 999.5) return `${threeDigits.format(ms)} ms`;
  if (ms < 59_950) return `${threeDigits.format(ms / 1000)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return twoUnits(seconds, 60, 'min', 's');
  const minutes = Math.round(seconds / 60);
  return minutes < 1440 ? twoUnits(minutes, 60, 'h', 'min') : twoUnits(Math.round(minutes / 60), 24, 'd', 'h');
});

function twoUnits(amount: number, perLarge: number, large: string, small: string): string {
  const rest = amount % perLarge;
  return `${Math.floor(amount / perLarge)} ${large}${rest ? ` ${rest} ${small}` : ''}`;
}

/** In powers of 1,024, as Node's heap limits are, so that a limit of 64 MB reads as that. */
export const formatBytes = orNoValue((bytes) => {
  const units = ['B', 'KB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.max(0, Math.floor(Math.log2(bytes / 999.5) / 10) + 1));
  return `${threeDigits.format(bytes / 1024 ** power)} ${units[power]}`;
});

/** Local time of day, with `digits` decimals of a second. */
export function formatClock(epochMs: number, digits = 0): string {
  const date = new Date(epochMs);
  const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map((n) => `${n}`.padStart(2, '0')).join(':');
  const micros = `${Math.min(999_999, Math.round((epochMs % 1000) * 1000))}`.padStart(6, '0');
  return digits > 0 ? `${time}.${micros.slice(0, digits)}` : time;
}

const day = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium' });

/** The local date: `21 Dec 2026`. */
export const formatDate = (epochMs: number): string => day.format(epochMs);

const dayAndMonth = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short' });

/** `21 Dec`. */
export const formatDay = (epochMs: number): string => dayAndMonth.format(epochMs);

export const isToday = (epochMs: number): boolean => new Date(epochMs).toDateString() === new Date().toDateString();

/** The time of day, after its date unless that is today's. */
export function formatMoment(epochMs: number, digits = 0): string {
  const clock = formatClock(epochMs, digits);
  return isToday(epochMs) ? clock : `${formatDay(epochMs)} ${clock}`;
}

/** As it can be typed again: `2026-12-21 03:15:00`, in local time. */
export function formatTimestamp(epochMs: number): string {
  const date = new Date(epochMs);
  const parts = [date.getFullYear(), date.getMonth() + 1, date.getDate()];
  return `${parts.map((part) => `${part}`.padStart(2, '0')).join('-')} ${formatClock(epochMs)}`;
}

/** `in 5 s` or `2 min ago`, to the second. */
export function formatRelative(epochMs: number, now: number): string {
  const seconds = Math.round(Math.abs(epochMs - now) / 1000);
  if (seconds === 0) return epochMs > now ? 'in <1 s' : 'just now';
  const span = formatDuration(seconds * 1000);
  return epochMs > now ? `in ${span}` : `${span} ago`;
}

export const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

export const capitalise = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
