import type { Buckets } from './buckets.js';
import type { ForeignView } from './foreign.js';
import type { CodePlace } from './inspection.js';
import type { RunningTask, ScheduleView, TaskRecord } from './tasks.js';

export type ExecutorKind = 'thread-pool' | 'process-pool' | 'scheduled' | 'fork-join' | 'distributed';

/**
 * The figures of an executor's `stats()`. A distributed one has the threads and the queue that all its submitters share,
 * which are unknown while Redis cannot be reached.
 */
export interface StatsSnapshot {
  name: string;
  kind: ExecutorKind;
  poolSize: number | null;
  largestPoolSize: number;
  activeThreads: number | null;
  submitted: number;
  scheduled: number;
  queued: number | null;
  running: number;
  succeeded: number;
  failed: number;
  cancelled: number;
  rejected: number;
  forks: number;
  steals: number;
  /** `null` where the threads are on other machines, which do not say. */
  threadRestarts: number | null;
}

export interface SizingView {
  coreThreads: number;
  maxThreads: number;
  tasksPerThread: number;
  keepAliveMs: number;
  queueCapacity: number | null;
  /** Whether threads beyond the core start only once the queue is full. */
  growth: 'queue-first' | 'eager' | null;
  /** The name of its rejection policy, or `custom`. */
  rejection: string | null;
  /** A thread is replaced once it has run that many tasks, or retains that much. `null` for no such limit. */
  recycleAfterTasks: number | null;
  recycleHeapMb: number | null;
}

/** The most running tasks that a snapshot lists for one thread. */
export const MOST_RUNNING = 100;

export interface ThreadSnapshot {
  threadId: number;
  /** Its place in the pool, from 0. A replacement may take the same one. */
  index: number;
  state: 'starting' | 'idle' | 'busy' | 'retiring' | 'terminating';
  startedAt: number;
  /** Time spent with at least one task. */
  busyMs: number;
  completed: number;
  /** As the thread last measured them, between tasks. */
  heapUsedBytes: number | null;
  heapLimitBytes: number | null;
  /** The heap without its young generation, which is mostly garbage. */
  heapOldBytes: number | null;
  /** Memory outside the heap that its objects hold, such as buffers. */
  externalBytes: number | null;
  /** Since its start: time on a core, time ready to run with no core free, and time with an idle event loop. */
  cpuMs: number | null;
  runQueueMs: number | null;
  loopIdleMs: number | null;
  /** Time stopped for garbage collection since it was first observed, as it last told between tasks. */
  gcMs: number | null;
  /** For a child of a process pool, see `childThreadId`: the resident memory and CPU time of its whole process. */
  child: { rssBytes: number | null; cpuMs: number | null } | null;
  /** The oldest of `runningCount`, oldest first. */
  running: RunningTask[];
  runningCount: number;
}

/** Where the time of the tasks of one name went, added up since the executor was made. */
export interface TaskCosts {
  /** How many tasks the sums stand for, and how long those ran. */
  tasks: number;
  runMs: number;
  /** The part of `runMs` on a core, and the part ready to run with no core free. Both are estimated from a sample. */
  computeMs: number | null;
  coreWaitMs: number | null;
  /** Copying arguments and results, which is not part of `runMs`. Values under a kilobyte are not timed. */
  mainCopyMs: number;
  threadCopyMs: number;
  bytesIn: number;
  bytesOut: number;
}

/** The tasks that wait behind another of their key. */
export interface KeysSnapshot {
  queued: number;
  /** The keys with the most, the longest queue first. */
  top: { key: string; queued: number; oldestWaitMs: number }[];
}

/** One call of `forkline/parallel`. */
export interface JobView {
  id: string;
  /** Also the name of its chunks, which are tasks. */
  name: string;
  state: 'running' | 'succeeded' | 'failed' | 'cancelled';
  unit: 'items' | 'bytes';
  done: number;
  total: number;
  /** Its tasks that have succeeded. */
  chunks: number;
  startedAt: number;
  endedAt: number | null;
  error: string | null;
}

/** Exact figures for one task name since the executor was made. */
export interface TaskNameSnapshot {
  name: string;
  succeeded: number;
  failed: number;
  cancelled: number;
  wait: Buckets;
  run: Buckets;
  costs: TaskCosts | null;
}

/** A `forkline worker` process. */
export interface HostView {
  id: string;
  hostname: string;
  pid: number;
  threads: number;
  activeThreads: number;
  succeeded: number;
  failed: number;
  /** Null for a worker that does not say. */
  threadRestarts: number | null;
  lastSeenAt: number;
  /** Whether it is overdue with its sign of life, and so no longer counts as alive. */
  silent: boolean;
}

/** The queue behind a distributed executor. The counts are jobs from every submitter, or `null` without Redis. */
export interface RemoteView {
  queue: string;
  connected: boolean;
  waiting: number | null;
  delayed: number | null;
  active: number | null;
  hosts: HostView[];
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
  /** The latest fork that could not be offered to other threads, and why. */
  pin: { exportName: string; reason: string; at: number } | null;
}

/** A thread that ended without being retired. */
export interface ThreadLossView {
  at: number;
  threadId: number;
  kind: 'crash' | 'ignored-interrupt' | 'start';
  message: string;
  /** Where the application threw the error that ended it, or called `process.exit`. */
  place: CodePlace | null;
  /** The one that is most to blame first. `spared` says that it had not been interrupted. */
  tasks: { id: string; name: string; spared: boolean }[];
}

/** One executor at one moment. */
export interface ExecutorSnapshot {
  /** Unique for the life of the process, while a name is free again once its executor has terminated. */
  id: number;
  name: string;
  at: number;
  state: 'running' | 'paused' | 'shutting-down' | 'terminated';
  stats: StatsSnapshot;
  sizing: SizingView;
  /** When its numbers of threads or its queue's capacity were last seen to change. */
  resizedAt: number | null;
  /** Threads that were replaced at a recycle limit. */
  threadsRecycled: number;
  /** Threads that became ready, the time that all those starts took, and threads that ended for being idle. */
  starts: { count: number; totalMs: number; expired: number };
  interruptGraceMs: number;
  /** Which controls this kind of executor has. */
  can: { pause: boolean; resize: boolean; schedule: boolean };
  threads: ThreadSnapshot[];
  taskNames: TaskNameSnapshot[];
  /** The oldest whole jobs that are under way, and the latest that have ended. */
  jobs: JobView[];
  /** `null` where tasks have no keys. */
  keys: KeysSnapshot | null;
  /** The tasks that wait for the worker of their `affinity`. `null` until a task has had one. */
  affinities: KeysSnapshot | null;
  /** The first few unsettled tasks that no thread lists, from the front of the queue. */
  waiting: TaskRecord[];
  /** Tasks that were submitted in this process and have not settled. */
  unsettled: number;
  /** The soonest live entries, and those that started latest. */
  schedules: ScheduleView[];
  /** Whether there are more live entries than those. */
  moreSchedules: boolean;
  /** From due time to start, for every scheduled run. */
  scheduleLag: Buckets;
  /** Why threads cannot start, for as long as they cannot. */
  startFailure: string | null;
  forkJoin: ForkJoinView | null;
  remote: RemoteView | null;
  foreign: ForeignView | null;
  /** Why a distributed executor, or the pool of a worker, cannot use Redis, for as long as it cannot. */
  outage: { message: string; remedy: string } | null;
  /** Whether tasks are settling faster than records are taken, and when they last did. */
  sampling: boolean;
  sampledUntilAt: number | null;
}
