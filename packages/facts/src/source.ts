import type { ExecutorSnapshot, ThreadLossView } from './executors.js';
import type { MainSnapshot, ProcessInfo } from './process.js';
import type { RunView } from './runs.js';
import type { ScheduleView, SettledTask } from './tasks.js';

/** Something that happened, with the time of the sample that brought it. */
export type Stamped<T> = T & { sampledAt: number };

/** What happened in an executor, which a later snapshot cannot show. Each list is oldest first. */
export interface ExecutorEvents {
  tasks: Stamped<SettledTask>[];
  losses: Stamped<ThreadLossView>[];
  endedSchedules: Stamped<{ schedule: ScheduleView }>[];
}

/** A process at one moment, but for its executors. */
export interface ProcessSnapshot {
  at: number;
  info: ProcessInfo;
  main: MainSnapshot;
  /** Workload runs that are under way or ended in the last few seconds, newest first. */
  runs: RunView[];
  /** Whether the demo load is running. */
  demo: boolean;
}

export interface ExecutorSample extends ExecutorEvents {
  snapshot: ExecutorSnapshot;
}

/** The highest that two of an executor's figures have been, however briefly, and the longest times of its tasks. */
export interface Peaks {
  readonly queued: number;
  readonly activeThreads: number;
  readonly waitMs: number;
  readonly runMs: number;
}

export interface SampledExecutor extends ExecutorSample {
  /** Since the sample before. */
  peaks?: Peaks;
}

/** A process now, and what happened in it since the sample before. An executor is in one last sample as terminated. */
export interface Sample {
  process: ProcessSnapshot;
  executors: SampledExecutor[];
}

/** Gives the facts of one process. Each sample is later than the one before. */
export interface Source {
  sample(): Sample;
}

/** Acts on one process, wherever it is. `Procedures` maps each name to a function from JSON to JSON. */
export interface Controls<Procedures extends { [Name in keyof Procedures]: (input: never) => unknown }> {
  call<Name extends keyof Procedures>(
    name: Name,
    input: Parameters<Procedures[Name]>[0],
  ): Promise<Awaited<ReturnType<Procedures[Name]>>>;
}
