import { performance } from 'node:perf_hooks';

/** Reads both clocks a few times and keeps the tightest pair, so a pause between two reads cannot skew the result. */
function offsetToSystemClock(): number {
  let offset = 0;
  let tightest = Infinity;
  for (let attempt = 0; attempt < 5; attempt++) {
    const before = performance.now();
    const system = Number(process.hrtime.bigint()) / 1e6;
    const after = performance.now();
    if (after - before < tightest) {
      tightest = after - before;
      offset = system - (before + after) / 2;
    }
  }
  return offset;
}

const offset = offsetToSystemClock();

/** Monotonic milliseconds, above zero and comparable between the threads of one machine. */
export function now(): number {
  return performance.now() + offset;
}

/** Turns a reading of {@link now} into milliseconds since 1970. */
export function toEpochMs(time: number): number {
  return performance.timeOrigin + (time - offset);
}
