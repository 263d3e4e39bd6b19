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
  /** Time on a thread; so far, if it is still there. */
  runMs: number | null;
  threadId: number | null;
  traceId: string | null;
  /** The workload run that submitted it. */
  runId: string | null;
  /** The latch, lock or queue that a running task waits on. */
  waitingOn: string | null;
  /** `Name: message` on one short line, for a failed task. */
  errorSummary: string | null;
}

/** How much of what happened has a record. Counts and percentiles elsewhere are exact regardless. */
export interface Coverage {
  /** Tasks that have settled on the executors in question. */
  settled: number;
  /** Those of them whose records are held. Fewer than `settled` means that detail was sampled or has aged out. */
  kept: number;
  /** Whether tasks are settling faster right now than records are taken. */
  sampling: boolean;
}

export interface TaskPage {
  at: number;
  tasks: TaskRow[];
  /** Known tasks that match, of which `tasks` is the first `limit`. */
  matched: number;
  /** Unsettled tasks too deep in a queue to have been searched. */
  unsearched: number;
  coverage: Coverage;
}

export interface ErrorView {
  name: string;
  message: string;
  code: string | null;
  stack: string | null;
  cause: ErrorView | null;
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

export interface TaskDetail extends TaskRow {
  /** The states that it has been in, oldest first. */
  history: { state: TaskState; at: number }[];
  priority: number;
  key: string | null;
  timeoutMs: number | null;
  progress: ProgressView | null;
  /** Why it failed or was cancelled. */
  error: ErrorView | null;
  /** The task's own span: the root of `spans`. */
  spanId: string | null;
  spans: SpanView[];
  droppedSpans: number;
  /** Short renderings, for workload tasks, and for all tasks with the option `keepValues`. */
  args: string | null;
  result: string | null;
  /** Whether it has settled and its arguments were kept. */
  retryable: boolean;
}

export interface ScheduleView {
  id: string;
  executor: string;
  /** The task's name. */
  name: string;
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

export interface SchedulePage {
  at: number;
  /** Live entries, soonest first, then those that ended lately. */
  schedules: ScheduleView[];
  /** Whether there are more live entries than are listed. */
  truncated: boolean;
}
