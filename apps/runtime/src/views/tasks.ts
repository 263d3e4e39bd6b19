import type * as Facts from '@forkline/facts';
import type { InProcess } from './processes.js';

export type { ErrorView, Outcome, ProgressView, SpanView, TaskState } from '@forkline/facts';

export interface TaskRow extends Facts.TaskRow, InProcess {}
export interface TaskDetail extends TaskRow, Facts.TaskExtras {
  /** Whether it was cancelled with no interrupt, and still has its thread. `tasks.cancel` then stops it. */
  runsOn: boolean;
  /** For a task that had not settled when its process went: the last time that it was seen. */
  lostAt: number | null;
}
export interface ScheduleView extends Facts.ScheduleView, InProcess {}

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

export interface SchedulePage {
  at: number;
  /** Live entries, soonest first, then those that ended lately. */
  schedules: ScheduleView[];
  /** Whether there are more live entries than are listed. */
  truncated: boolean;
}
