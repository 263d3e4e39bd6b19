import { realpathSync } from 'node:fs';

const WEEK_MS = 7 * 86_400_000;
const WEEKS_COMPARED = 53;

/** What Node calls the zone of this process. It has no name for a `TZ` such as `:/etc/localtime` or `UTC0`. */
export function reportedTimeZone(): string | undefined {
  return Intl.DateTimeFormat().resolvedOptions().timeZone;
}

/** The name in the path of the zone file that `TZ` leads to. */
function linkedTimeZone(): string | undefined {
  try {
    return /zoneinfo\/(.+)/.exec(realpathSync(process.env.TZ?.replace(/^:/, '') ?? '/etc/localtime'))?.[1];
  } catch {
    return undefined;
  }
}

/** Whether clocks in `timeZone` show what those of this process do, throughout the coming year. */
function agreesWithProcess(timeZone: string): boolean {
  try {
    const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
    return Array.from({ length: WEEKS_COMPARED }, (_, week) => new Date(Date.now() + week * WEEK_MS)).every((date) => {
      const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(date)) ?? [];
      return (sign === '-' ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) === date.getTimezoneOffset();
    });
  } catch {
    return false;
  }
}

/** An IANA name for the zone of this process, by which a worker reads a schedule as it is read here. */
export function processTimeZone(): string {
  const reported = reportedTimeZone();
  if (reported && reported !== 'Etc/Unknown') return reported;
  const hoursWest = new Date().getTimezoneOffset() / 60;
  const fixed = `Etc/GMT${hoursWest < 0 ? '' : '+'}${hoursWest}`;
  const found = [linkedTimeZone(), 'UTC', fixed, ...Intl.supportedValuesOf('timeZone')].find(
    (name) => name && agreesWithProcess(name),
  );
  if (found) return found;
  throw new RangeError(`The time zone of this process (TZ=${process.env.TZ}) has no IANA name. Give a timeZone.`);
}
