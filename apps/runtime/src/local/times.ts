// Times and durations as facts have them.
import { now, toEpochMs } from '@forkline/core/support';

/** To the microsecond, which keeps replies short. */
export function exactMs(ms: number): number {
  return Math.round(ms * 1_000) / 1_000;
}

/** A reading of the monotonic clock in milliseconds since 1970. */
export function epochMs(time: number = now()): number {
  return exactMs(toEpochMs(time));
}

/** As {@link epochMs}, for a fact in which 0 means "not yet". */
export function epochMsOrNull(time: number): number | null {
  return time > 0 ? epochMs(time) : null;
}
