import type { Percentiles } from './executors.js';
import type { InProcess } from './processes.js';
import type { Coverage, TaskState } from './tasks.js';

/** Columns of equal length, oldest first. `at` is the end of each step. */
export interface SeriesView {
  /** A second for windows up to five minutes, 10 s up to an hour, a minute up to 6 h, 10 min up to 3 days, then 30 min. */
  stepMs: number;
  at: number[];
  /**
   * The highest in the step, however briefly; for several processes, the sum of their highest. For a queue in Redis they
   * are the highest that were read, and `null` while it cannot be reached.
   */
  queued: (number | null)[];
  activeThreads: (number | null)[];
  /** The highest of four or more readings a second. */
  poolSize: (number | null)[];
  scheduled: number[];
  running: number[];
  /** 0 to 1. */
  utilisation: (number | null)[];
  /** Events a second. */
  submitted: number[];
  succeeded: number[];
  failed: number[];
  cancelled: number[];
  rejected: number[];
  forks: number[];
  steals: number[];
  /** Milliseconds; `null` for a step in which no task ended. */
  waitP50: (number | null)[];
  waitP99: (number | null)[];
  runP50: (number | null)[];
  runP99: (number | null)[];
}

/** Exact counts of tasks by duration. Give a bucket's bounds to `tasks.list` to get tasks from it. */
export interface LatencyView {
  /** Adjacent buckets from the fastest in use to the slowest, each of durations above `minMs` and up to `maxMs`. */
  buckets: { minMs: number; maxMs: number; count: number }[];
  percentiles: Percentiles | null;
  /**
   * `counts[column][bucket]`, oldest first, in at most 60 columns. `null` when the query names a task. A column's tasks
   * ended between its `from` and its `at`. That can be longer than `stepMs`, as a task is counted at the next reading.
   */
  heatMap: { stepMs: number; from: number[]; at: number[]; counts: number[][] } | null;
}

export interface TimelineBar {
  id: string;
  name: string;
  state: TaskState;
  startedAt: number;
  /** `null` while it runs. A task that was running when its process died ends there. */
  endedAt: number | null;
  /** A subtask that this thread stole from task `id`. While it runs, its `startedAt` is that of the whole task. */
  subtask: boolean;
}

export interface TimelineLane extends InProcess {
  threadId: number;
  alive: boolean;
  /** When its process was last read. A bar with no end is known to have run until then, and no longer. */
  seenAt: number;
  /** By start time. They overlap when a thread runs several tasks at once. */
  bars: TimelineBar[];
  /** The exact busy share (0 to 1) of each second in `busyAt`, which shows the load that sampled bars leave out. */
  busy: number[];
}

export interface TimelineView {
  at: number;
  from: number;
  to: number;
  /** The end of each second of `TimelineLane.busy`. It reaches back five minutes. */
  busyAt: number[];
  lanes: TimelineLane[];
  /** Whether tasks that ran in this window may have no bar. The longest of those on record always have one. */
  sampled: boolean;
  coverage: Coverage;
}

/** One thread's heap, in columns of equal length, oldest first. */
export interface HeapHistoryView {
  at: number[];
  usedBytes: number[];
  /** What it held for at least ten seconds on end, which leaves out most garbage. `null` for the main thread. */
  retainedBytes: number[] | null;
  limitBytes: number | null;
}

/** The Chrome trace format, which Perfetto opens. */
export interface ChromeTrace {
  displayTimeUnit: 'ms';
  traceEvents: Record<string, unknown>[];
  otherData: Coverage;
}
