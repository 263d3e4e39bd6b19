import type { Performance } from 'node:perf_hooks';

type Hrtime = (() => [number, number]) & { clock?: { _hrtime?: Hrtime } };

/** A test may have faked its timers before this import. The fakes of Jest, Vitest and Sinon keep the real function. */
const hrtime = (process.hrtime as Hrtime).clock?._hrtime ?? process.hrtime;

/** Loaded on first use, as it would delay the start of every thread. */
export function performanceClock(): Performance {
  return process.getBuiltinModule('node:perf_hooks').performance;
}

/** Monotonic milliseconds, above zero and comparable between the threads of one machine. */
export function now(): number {
  const time = hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

/** Reads both clocks a few times and keeps the tightest pair, so a pause between two reads cannot skew the result. */
function measureEpoch(): number {
  const clock = performanceClock();
  // A test may have put a spy on the object.
  const { now: elapsedOn } = Object.getPrototypeOf(clock) as Performance;
  let offset = 0;
  let tightest = Infinity;
  for (let attempt = 0; attempt < 5; attempt++) {
    const before = now();
    const elapsed = elapsedOn.call(clock);
    const after = now();
    if (after - before < tightest) {
      tightest = after - before;
      offset = elapsed - (before + after) / 2;
    }
  }
  return clock.timeOrigin + offset;
}

let epoch: number | undefined;

/** Turns a reading of {@link now} into milliseconds since 1970. */
export function toEpochMs(time: number): number {
  epoch ??= measureEpoch();
  return epoch + time;
}
