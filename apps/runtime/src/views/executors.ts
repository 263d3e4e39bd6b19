import type * as Facts from '@forkline/facts';
import type { ExecutorKind, ForeignView, ForkJoinView, Percentiles, RemoteView } from '@forkline/facts';
import type { InProcess } from './processes.js';
import type { TaskRow } from './tasks.js';

export type { ExecutorKind, ForkJoinView, HostView, Percentiles, RemoteView } from '@forkline/facts';

/** Those of `stats()`. For a distributed executor, `queued` is the queue that all submitters share, as in `/metrics`. */
export interface ExecutorStats extends Facts.StatsSnapshot, InProcess {}
export interface ThreadLossView extends Facts.ThreadLossView, InProcess {}

export interface SizingView extends Omit<Facts.SizingView, 'coreThreads' | 'maxThreads'> {
  /** For a distributed executor both are its workers' threads, and `null` while Redis cannot be reached. */
  coreThreads: number | null;
  maxThreads: number | null;
}

/** Events a second. */
export interface Rates {
  submitted: number;
  /** Tasks that succeeded or failed. Cancelled ones do not count. */
  completed: number;
  failed: number;
  rejected: number;
  forks: number;
  steals: number;
}

export type { Prediction, WhatIfView } from '@forkline/history';

/** One executor, as every frame carries it: the sum of all of its name, where several processes have one. */
export interface ExecutorView {
  /** Unique in the process. Every procedure names an executor by it, as does the label `name` in `/metrics`. */
  name: string;
  kind: ExecutorKind;
  state: 'running' | 'paused' | 'shutting-down';
  stats: ExecutorStats;
  sizing: SizingView;
  /** For threads that Forkline did not make. `unseen` says what cannot be known of them, and may be empty. */
  foreign: (Omit<ForeignView, 'restless'> & { unseen: string }) | null;
  /** Which controls this kind of executor has. */
  can: { pause: boolean; resize: boolean; schedule: boolean };
  /** Over about the last second, or up to twelve for events that are rare. */
  rates: Rates;
  /** The share of about the last second that its threads were busy, 0 to 1. `null` while they cannot be seen. */
  utilisation: number | null;
  /** Queue wait and run time of the tasks that ended in the last ten seconds. */
  wait: Percentiles | null;
  run: Percentiles | null;
  /** The processes that have it, where the monitor shows several. */
  processes?: string[];
  /** Those of `processes` in which it is paused. Its `state` is `paused` only when that is all of them. */
  pausedIn?: string[];
}

/** A task that occupies a thread. Its state is an outcome if it was cancelled or timed out and has not stopped. */
export interface RunningView extends TaskRow {
  interruptedAt: number | null;
}

export interface ThreadView extends Omit<Facts.ThreadSnapshot, 'busyMs' | 'running'>, InProcess {
  /** Over about the last second, 0 to 1. */
  utilisation: number;
  /** The oldest ten, of `runningCount`. */
  running: RunningView[];
}

/** Means for one task, of the `tasks` that ran on a pool's thread. */
export interface CostView {
  tasks: number;
  /** The three parts of its run time: on a core, ready to run with no core free, and waiting for anything else. */
  computeMs: number | null;
  coreWaitMs: number | null;
  waitingMs: number | null;
  /** Copying its arguments and result, on both threads, and the main thread's part of that. */
  copyMs: number;
  mainCopyMs: number;
  bytesIn: number;
  bytesOut: number;
}

/** A key, and the tasks that wait behind the one of it that is under way. */
export interface KeyView {
  key: string;
  queued: number;
  oldestWaitMs: number;
}

/** Exact counts for one task name since the executor was made. */
export interface TaskNameView {
  name: string;
  succeeded: number;
  failed: number;
  cancelled: number;
  wait: Percentiles | null;
  run: Percentiles | null;
  cost: CostView | null;
}

export interface JobView extends Facts.JobView, InProcess {}

export interface ExecutorDetail extends ExecutorView {
  at: number;
  threads: ThreadView[];
  taskNames: TaskNameView[];
  /** Those under way first, and then the newest. */
  jobs: JobView[];
  /** The longest queue first. */
  topKeys: KeyView[];
  /** Threads that were replaced at a recycle limit. They do not count in `stats.threadRestarts`. */
  threadsRecycled: number;
  /** The latest, newest first. */
  losses: ThreadLossView[];
  /** `null` too for a sum of several, because threads steal only within a process. */
  forkJoin: ForkJoinView | null;
  remote: RemoteView | null;
  /** The executor of each process, where the monitor shows several. */
  parts?: (ExecutorView & { process: string })[];
}
