import type { Percentiles } from './buckets.js';

/** A batch of workload tasks. All its counts are exact. */
export interface RunView {
  id: string;
  executor: string;
  workload: string;
  /** The workload's or the scenario's title. */
  title: string;
  origin: 'user' | 'scenario' | 'demo';
  /** The parameters in words, such as `up to 50,000`. */
  params: string;
  /** `failed`: it could not go on submitting, and `error` says why. */
  state: 'running' | 'done' | 'stopped' | 'failed';
  /** The tasks asked for; `null` for the demo, which has no end. Progress is the four last counts over this. */
  count: number | null;
  /** Whether it counts whole jobs, which run one at a time, and not tasks. */
  isOfJobs: boolean;
  /** How much of the job under way is done, 0 to 1. It is 0 while there is none. */
  jobShare: number;
  /** `null` for a burst. */
  ratePerSecond: number | null;
  /** Tasks that the executor accepted. */
  submitted: number;
  succeeded: number;
  failed: number;
  cancelled: number;
  /** Tasks that the executor refused. */
  rejected: number;
  startedAt: number;
  endedAt: number | null;
  elapsedMs: number;
  /** Tasks that succeeded or failed in a second, over the whole run. */
  throughput: number;
  wait: Percentiles | null;
  run: Percentiles | null;
  /** The executor's maximum number of threads when the run began. `null` if Redis could not be reached. */
  threads: number | null;
  /** Why the run failed, or else its first task error. */
  error: string | null;
}
