import { checkOptional, show } from '../../support/checks.js';
import { requireLazily } from '../../support/package-file.js';

/** Gives the first time after `epochMs` that matches, in milliseconds since 1970, or `undefined` if none ever will. */
export type CronTimes = (epochMs: number) => number | undefined;

const LONGEST_EXPRESSION = 1000;
const DAY_MS = 86_400_000;

/** Other names of three letters mean several zones, or not the one that people expect: `Intl` takes BST for Bangladesh. */
const PLAIN_ABBREVIATIONS = /^(UTC|UCT|GMT|WET|CET|MET|EET|HST|JST|PRC|ROC|ROK)$/i;

export function isAmbiguousZone(timeZone: string): boolean {
  return /^[a-z]{3}$/i.test(timeZone) && !PLAIN_ABBREVIATIONS.test(timeZone);
}

function checkTimeZone(timeZone: string, isStored: boolean): void {
  if (!isStored && isAmbiguousZone(timeZone)) {
    throw new RangeError(
      `timeZone ${show(timeZone)} is ambiguous. Give an IANA name, such as "Europe/London" or "America/New_York".`,
    );
  }
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    throw new RangeError(`timeZone must be an IANA name such as "Europe/Oslo" or "UTC", but it is ${show(timeZone)}.`);
  }
}

/** Undoes what typing and pasting add: spaces around the commas of a list, and typographic dashes. */
function tidy(expression: string): string {
  return expression
    .trim()
    .replace(/\s*,\s*/g, ',')
    .replace(/[\u2010-\u2015\u2212]/g, '-');
}

/** Parses a cron expression, to be read in `timeZone` or else in the local one. A stored one keeps even an ambiguous zone. */
export function cronTimes(expression: string, timeZone: string | undefined, isStored = false): CronTimes {
  if (typeof expression !== 'string' || expression.length > LONGEST_EXPRESSION) {
    throw new TypeError(
      `A cron expression must be a string of at most ${LONGEST_EXPRESSION} characters, but it is ${show(expression)}.`,
    );
  }
  checkOptional('timeZone', timeZone, 'string');
  if (timeZone !== undefined) checkTimeZone(timeZone, isStored);
  const { Cron, CronPattern } = requireLazily<typeof import('croner')>('croner');
  const pattern = tidy(expression);
  const options = { timezone: timeZone, sloppyRanges: true, fixedTimeRule: 'no-wildcard' } as const;
  try {
    // `Cron` alone would take text with a colon for a date.
    new CronPattern(pattern, timeZone, options);
  } catch (error) {
    throw new SyntaxError(
      `${show(expression)} is not a cron expression: ${(error as Error).message.replace(/^CronPattern: |\.$/g, '')}. ` +
        'Its fields are: second (optional), minute, hour, day of month, month, day of week, year (optional).',
      { cause: error },
    );
  }
  const cron = new Cron(pattern, options);
  const times = timesOf(cron);
  if (!new CronPattern(pattern, timeZone, options).isFixedTime) return times;
  const wallTimes = timesOf(new Cron(pattern, { ...options, timezone: undefined, utcOffset: 0 }));
  const dayStarts = timesOf(new Cron('0 0 * * *', options));
  const offsetAt = offsetsIn(timeZone);
  // Croner runs a skipped time at the end of its gap only if that is on the same day. In Nuuk it is at midnight.
  return (epochMs) => {
    const next = times(epochMs);
    const wall = wallTimes(epochMs + offsetAt(epochMs));
    if (wall === undefined) return next;
    const [before, after] = [offsetAt(wall - DAY_MS), offsetAt(wall + DAY_MS)];
    const isSkipped = before < after && offsetAt(wall - after) === before && offsetAt(wall - before) === after;
    return isSkipped ? Math.min(next ?? Infinity, dayStarts(wall - after) as number) : next;
  };
}

function timesOf(cron: import('croner').Cron): CronTimes {
  return (epochMs) => cron.nextRun(new Date(epochMs))?.getTime();
}

/** How many milliseconds the clocks of a zone are ahead of UTC at a time. */
function offsetsIn(timeZone: string | undefined): (epochMs: number) => number {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (epochMs) => -Date.parse(`1970-01-01T00:00${/[+-]\d\d:\d\d/.exec(format.format(epochMs))?.[0] ?? 'Z'}`);
}
