import { types } from 'node:util';
import { checkTimeout, refuse, show } from '../../support/checks.js';
import { now } from '../../support/clock.js';
import type { ScheduleFacts } from '../../telemetry/facts.js';
import { cronTimes } from './cron.js';
import type { Due } from './timetable.js';

/** When the runs of a schedule are due. */
export interface Timing {
  readonly kind: ScheduleFacts['kind'];
  readonly first: Due;
  /** The run after one that was due at `last` and ended at `endedAt`, or `undefined` if there is no other. */
  next?(last: Due, endedAt: number): Due | undefined;
  /** The run that is due next, now that the wall clock has been set back. */
  afterSetback?(): Due | undefined;
  readonly periodMs?: number;
  readonly cron?: string;
  readonly timeZone?: string;
}

/** As in the JDK, a time that has passed means now. */
function dueAfter(name: string, delayMs: number): Due {
  return { onWallClock: false, at: now() + checkTimeout(name, delayMs) };
}

function checkPeriod(name: string, periodMs: number): void {
  if (typeof periodMs !== 'number' || !(periodMs > 0)) refuse(name, 'a number of milliseconds above 0', periodMs);
}

export function once(delay: number | Date): Timing {
  if (!types.isDate(delay)) return { kind: 'once', first: dueAfter('delayMs', delay) };
  if (Number.isNaN(delay.getTime()))
    throw new RangeError('The date of a schedule must be valid, but it is Invalid Date.');
  return { kind: 'once', first: { onWallClock: true, at: delay.getTime() } };
}

/** Each time is reckoned from the first, so neither lateness nor rounding adds up. */
export function fixedRate(initialDelayMs: number, periodMs: number): Timing {
  checkPeriod('periodMs', periodMs);
  const first = dueAfter('initialDelayMs', initialDelayMs);
  let periods = 0;
  return {
    kind: 'fixed-rate',
    first,
    periodMs,
    next: () => ({ onWallClock: false, at: first.at + ++periods * periodMs }),
  };
}

export function fixedDelay(initialDelayMs: number, delayMs: number): Timing {
  checkPeriod('delayMs', delayMs);
  const first = dueAfter('initialDelayMs', initialDelayMs);
  return {
    kind: 'fixed-delay',
    first,
    periodMs: delayMs,
    next: (_, endedAt) => ({ onWallClock: false, at: endedAt + delayMs }),
  };
}

/** A clock that is set back by up to this is waited for, so that no time comes twice. */
const LONGEST_SETBACK_AWAITED_MS = 10_000;
/** A clock that is set back by more than this was wrong, and so was the run that it started. */
const LONGEST_SETBACK_REMEMBERED_MS = 3 * 3_600_000;

/** Times that pass during a run are skipped. A clock that is set back is followed, without repeating the last run. */
export function onCron(cron: string, timeZone: string | undefined): Timing {
  const times = cronTimes(cron, timeZone);
  let lastAt = -Infinity;
  const upcoming = (): Due | undefined => {
    const time = Date.now();
    const setback = lastAt - time;
    let at = times(setback <= LONGEST_SETBACK_AWAITED_MS ? Math.max(time, lastAt) : time);
    if (at === lastAt && setback <= LONGEST_SETBACK_REMEMBERED_MS) at = times(lastAt);
    return at === undefined ? undefined : { onWallClock: true, at };
  };
  const first = upcoming();
  if (!first) throw new RangeError(`The cron expression ${show(cron)} matches no time in the future.`);
  const next = (last: Due): Due | undefined => {
    lastAt = last.at;
    return upcoming();
  };
  return { kind: 'cron', first, cron, timeZone, next, afterSetback: upcoming };
}
