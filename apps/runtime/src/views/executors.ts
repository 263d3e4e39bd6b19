import type { HostRecord } from '@forkline/bullmq/redis/layout';
import type { ExecutorKind, ExecutorStats } from '@forkline/core';
import type { TaskRow } from './tasks.js';

export type { ExecutorKind, ExecutorStats };

/** Estimated from buckets that are at most a third wide. `count` and `mean` are exact. */
export interface Percentiles {
  count: number;
  mean: number;
  p50: number;
  p90: number;
  p99: number;
  /** The upper bound of the highest bucket in use. */
  max: number;
}

/** Events a second. */
export interface Rates {
  submitted: number;
  /** Tasks that settled, with any outcome. */
  completed: number;
  failed: number;
  rejected: number;
  forks: number;
  steals: number;
}

export interface SizingView {
  coreThreads: number;
  maxThreads: number;
  tasksPerThread: number;
  keepAliveMs: number;
  queueCapacity: number | null;
}

/** One executor, as every frame carries it. */
export interface ExecutorView {
  /** Unique in the process. Every procedure names an executor by it, as does the label `name` in `/metrics`. */
  name: string;
  kind: ExecutorKind;
  state: 'running' | 'paused' | 'shutting-down';
  stats: ExecutorStats;
  sizing: SizingView;
  /** Which controls this kind of executor has. */
  can: { pause: boolean; resize: boolean; schedule: boolean };
  /** Over about the last second. */
  rates: Rates;
  /** The share of about the last second that its threads were busy, 0 to 1. */
  utilisation: number;
  /** Queue wait and run time of the tasks that ended in the last ten seconds. */
  wait: Percentiles | null;
  run: Percentiles | null;
}

/** A task that occupies a thread. Its state is an outcome if it was cancelled or timed out and has not stopped. */
export interface RunningView extends TaskRow {
  interruptedAt: number | null;
}

export interface ThreadView {
  threadId: number;
  /** Its place in the pool, from 0. A replacement may take the same one. */
  index: number;
  state: 'starting' | 'idle' | 'busy' | 'retiring' | 'terminating';
  startedAt: number;
  completed: number;
  /** Over about the last second, 0 to 1. */
  utilisation: number;
  /** As the thread last measured them, between tasks. */
  heapUsedBytes: number | null;
  heapLimitBytes: number | null;
  /** The oldest ten, of `runningCount`. */
  running: RunningView[];
  runningCount: number;
}

/** Exact counts for one task name since the executor was made. */
export interface TaskNameView {
  name: string;
  succeeded: number;
  failed: number;
  cancelled: number;
  wait: Percentiles | null;
  run: Percentiles | null;
}

export interface ForkJoinView {
  parallelism: number;
  /** `stealsFrom[i]` counts this thread's steals from the thread whose `index` is `i`. */
  threads: {
    threadId: number;
    index: number;
    forks: number;
    stealsFrom: number[];
    dequeDepth: number;
    parks: number;
  }[];
}

/** A `forkline worker` process. */
export interface HostView extends Omit<HostRecord, 'forkline' | 'seenAt'> {
  id: string;
  lastSeenAt: number;
}

/** The queue behind a distributed executor. The counts are jobs from every submitter. */
export interface RemoteView {
  queue: string;
  connected: boolean;
  waiting: number;
  delayed: number;
  active: number;
  hosts: HostView[];
}

/** A thread that ended without being retired. */
export interface ThreadLossView {
  at: number;
  threadId: number;
  kind: 'crash' | 'ignored-interrupt' | 'start';
  message: string;
  tasks: { id: string; name: string }[];
}

export interface ExecutorDetail extends ExecutorView {
  at: number;
  threads: ThreadView[];
  taskNames: TaskNameView[];
  /** The latest, newest first. */
  losses: ThreadLossView[];
  forkJoin: ForkJoinView | null;
  remote: RemoteView | null;
}

/** Lines and columns count from 1, and are 0 for a built-in function. */
export interface StackFrameView {
  functionName: string;
  url: string;
  line: number;
  column: number;
}

export interface StackView {
  threadId: number;
  at: number;
  /** Innermost first. Empty when the thread runs no JavaScript. */
  frames: StackFrameView[];
}

/** One box of a flame graph. Its width is `totalMs`; children come widest first. */
export interface FlameNode {
  functionName: string;
  url: string;
  line: number;
  selfMs: number;
  totalMs: number;
  children: FlameNode[];
}

export interface ProfileView {
  threadId: number;
  at: number;
  durationMs: number;
  samples: number;
  root: FlameNode;
}

export interface HeapView {
  threadId: number;
  at: number;
  usedBytes: number;
  totalBytes: number;
}
