import { isDate } from 'node:util/types';
import { refuse, show } from '../../support/checks.js';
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
  readonly periodMs?: number;
  readonly cron?: string;
  readonly timeZone?: string;
}

/** As in the JDK, a time that has passed means now. */
function dueAfter(name: string, delayMs: number): Due {
  if (typeof delayMs !== 'number' || Number.isNaN(delayMs)) refuse(name, 'a number of milliseconds', delayMs);
  return { onWallClock: false, at: now() + Math.max(delayMs, 0) };
}

function checkPeriod(name: string, periodMs: number): void {
  if (typeof periodMs !== 'number' || !(periodMs > 0)) refuse(name, 'a number of milliseconds above 0', periodMs);
}

export function once(delay: number | Date): Timing {
  if (!isDate(delay)) return { kind: 'once', first: dueAfter('delayMs', delay) };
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

/** Times that pass during a run are skipped, and none comes twice if the clock is set back. */
export function onCron(cron: string, timeZone: string | undefined): Timing {
  const times = cronTimes(cron, timeZone);
  const after = (epochMs: number): Due | undefined => {
    const at = times(epochMs);
    return at === undefined ? undefined : { onWallClock: true, at };
  };
  const first = after(Date.now());
  if (!first) throw new RangeError(`The cron expression ${show(cron)} matches no time in the future.`);
  return { kind: 'cron', first, cron, timeZone, next: (last) => after(Math.max(last.at, Date.now())) };
}
