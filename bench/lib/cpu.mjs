import { readFileSync } from 'node:fs';

/** The main thread's CPU time in milliseconds. Without Linux's count, the time that its event loop was busy. */
export function mainThreadMs() {
  if (process.platform !== 'linux') return performance.eventLoopUtilization().active;
  return Number.parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8'), 10) / 1e6;
}
