/** What the API accepts. docs/security.md states each of these. */
export const LIMITS = {
  bodyBytes: 65_536,
  batchCalls: 20,
  subscribers: 32,
  /** Tasks in one burst. All runs together also keep no more than this many unsettled. */
  burstTasks: 1_000_000,
  steadyTasks: 1_000_000_000,
  ratePerSecond: 1_000_000,
  activeRuns: 16,
  threads: 128,
  /** Live schedules made through the API. */
  schedules: 100,
  shortestPeriodMs: 10,
  profileMs: 30_000,
  taskRows: 1_000,
  timelineBars: 5_000,
};

export type Limits = typeof LIMITS;
