import { Future } from '../futures/future.js';
import type { Job } from './job.js';

const skipped = new WeakSet<Job>();

/** Ends a part of a broadcast whose worker ended before its turn. */
export function skip(job: Job): void {
  if (job.future.isDone()) return;
  skipped.add(job);
  job.future.cancel();
}

/**
 * One future for the jobs of a broadcast. It settles when they all have: with their values, or as the first one that
 * did not succeed. One that was skipped is left out. Cancelling the future cancels them all.
 */
export function gather<T>(jobs: readonly Job[]): Future<T[]> {
  const all = new Future<T[]>();
  let unsettled = jobs.length;
  const finish = (): void => {
    const parts = jobs.filter((job) => !skipped.has(job)).map((job) => job.future);
    const spoilt = parts.find((part) => part._outcome === 'failed') ?? parts.find((part) => part.isCancelled());
    const values = parts.map((part) => part._result);
    for (const { future } of jobs) if (future !== spoilt) future._markRead();
    if (spoilt) all._shareFailure(spoilt);
    all._settle(spoilt?._outcome ?? 'succeeded', spoilt ? spoilt._result : values);
  };
  all._driver = {
    phase: () => (jobs.some((job) => job.phase() === 'running') ? 'running' : 'queued'),
    collectReports() {},
    settled(outcome, result, interrupt) {
      if (outcome === 'cancelled') for (const { future } of jobs) future._settle(outcome, result, interrupt);
    },
  };
  for (const { future } of jobs) future._listen(() => --unsettled === 0 && finish());
  if (jobs.length === 0) finish();
  return all;
}
