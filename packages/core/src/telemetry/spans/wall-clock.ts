import type { HrTime } from '@opentelemetry/api';
import { now, toEpochMs } from '../../support/clock.js';

const CHECK_EVERY_MS = 1_000;
/** `Date.now()` counts whole milliseconds, so a smaller difference says nothing. */
const TOLERANCE_MS = 2;

let offset = 0;
let nextCheckAt = 0;

/**
 * What to add to a reading of `now()` for the time since 1970. The SDK starts the application's spans on the system
 * clock, so this follows that clock when it is set or the machine has slept. `time` is a recent reading.
 */
export function epochOffset(time: number): number {
  if (time < nextCheckAt) return offset;
  offset ||= toEpochMs(0);
  const before = now();
  const system = Date.now();
  const after = now();
  nextCheckAt = after + CHECK_EVERY_MS;
  if (system < before + offset - TOLERANCE_MS || system > after + offset + TOLERANCE_MS) offset = system - after + 0.5;
  return offset;
}

export function toHrTime(epochMs: number): HrTime {
  const seconds = Math.floor(epochMs / 1000);
  return [seconds, Math.floor((epochMs - seconds * 1000) * 1e6)];
}
