import type { CodePlace } from './inspection.js';

export type Outcome = 'succeeded' | 'failed' | 'cancelled';

export type TaskState = 'scheduled' | 'queued' | 'running' | Outcome;

export interface TaskRow {
  id: string;
  executor: string;
  /** `module.export` */
  name: string;
  state: TaskState;
  submittedAt: number;
  startedAt: number | null;
  endedAt: number | null;
  /** Time in the queue; so far, if it is still there. */
  waitMs: number;
  /** Time between the queue and the start, in which its thread loaded its module. */
  loadMs: number | null;
  /** Time on a thread; so far, if it is still there. */
  runMs: number | null;
  threadId: number | null;
  traceId: string | null;
  /** The workload run that submitted it. */
  runId: string | null;
  key: string | null;
  /** The latch, lock or queue that a running task waits on. */
  waitingOn: string | null;
  /** `Name: message` on one short line, for a failed task. */
  errorSummary: string | null;
}

export interface ErrorView {
  name: string;
  message: string;
  code: string | null;
  stack: string | null;
  /** The innermost of the application's own functions in the stack. */
  place: CodePlace | null;
  cause: ErrorView | null;
  /** Its other own properties, as text. Objects among them are spelt out only where a task's values are. */
  properties: Record<string, string>;
  /** The first of an `AggregateError`'s errors, and how many more it has. */
  errors: ErrorView[];
  moreErrors: number;
}

/** The last value that a task reported. */
export interface ProgressView {
  text: string;
  /** 0 to 1, when the value is such a number or has `done` and `total`. */
  fraction: number | null;
}

/** A span that task code started, or a traced fork. */
export interface SpanView {
  spanId: string;
  parentSpanId: string;
  name: string;
  startedAt: number;
  endedAt: number;
  threadId: number;
  failed: boolean;
  attributes: Record<string, string>;
}

/** A run of a task that failed, and was to be followed by another. */
export interface AttemptView {
  /** From 1. */
  number: number;
  startedAt: number | null;
  endedAt: number;
  threadId: number | null;
  errorSummary: string;
}

/** What the detail of a task adds to its row. */
export interface TaskExtras {
  /** The states that it has been in, oldest first. */
  history: { state: TaskState; at: number }[];
  /** From the end of its run until its future settled, which is long if the main thread was busy. */
  settleMs: number | null;
  /** The size of its arguments, from a kilobyte on. In another library's pool it is an estimate. */
  bytesIn: number | null;
  priority: number;
  key: string | null;
  affinity: string | null;
  timeoutMs: number | null;
  /** The latest 20 earlier attempts. The other facts are those of the present one. */
  failedAttempts: AttemptView[];
  /** Those given at submit, as text. */
  attributes: Record<string, string>;
  /** Whether it is a run of a periodic or cron schedule, which ends if it is cancelled. */
  repeats: boolean;
  progress: ProgressView | null;
  /** Why it failed or was cancelled. */
  error: ErrorView | null;
  /** The task's own span: the root of `spans`. */
  spanId: string | null;
  spans: SpanView[];
  droppedSpans: number;
  /** For workload tasks, and for all tasks with the option `keepValues`. Only a live process gives more than the start. */
  args: string | null;
  result: string | null;
  /** Whether it has settled and its arguments were kept. */
  retryable: boolean;
  /** Whether it is a part of a job of `forkline/parallel`. */
  isChunk: boolean;
}

/** One task, settled or not. */
export interface TaskRecord {
  row: TaskRow;
  extras: TaskExtras;
}

export interface SettledTask extends TaskRecord {
  /**
   * How many tasks it stands for in an even sample of all that settled: 1 unless they come in a flood. 0 if it was
   * taken only as an example of a failure or of a duration.
   */
  standsFor: number;
  /** Whether somebody started it through the API, and so will look for it whatever the load. */
  wasAsked: boolean;
}

/** A task that occupies a thread. Its state is an outcome if it was cancelled or timed out and has not stopped. */
export interface RunningTask extends TaskRecord {
  interruptedAt: number | null;
  /** Whether its function has not returned, not even a promise, so that no other task on its thread can go on. */
  holdsThread: boolean;
  /** When its latest report was first seen. */
  reportedAt: number | null;
}

export interface ScheduleView {
  id: string;
  executor: string;
  /** The task's name. */
  name: string;
  /** The start of its arguments, where a task's values are shown. */
  args: string | null;
  kind: 'once' | 'fixed-rate' | 'fixed-delay' | 'cron';
  state: 'scheduled' | 'running' | Outcome;
  periodMs: number | null;
  cron: string | null;
  timeZone: string | null;
  nextRunAt: number | null;
  runs: number;
  lastRunAt: number | null;
  lastOutcome: Outcome | null;
  /** How long after its due time the last run started. */
  lastLagMs: number | null;
  /** The error that ended it. */
  error: ErrorView | null;
}
