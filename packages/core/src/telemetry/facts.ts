// What executors tell telemetry. All times are readings of `now()` in support/clock.ts; 0 means "not yet".
import type { ExecutorService, ExecutorStats } from '../futures/executor-service.js';
import type { Future, Outcome } from '../futures/future.js';
import type { Task } from '../tasks/task.js';
import type { Meters } from './meters.js';

/** A finished span below a task's own: one that task code started, or a traced fork. */
export interface SpanFacts {
  readonly spanId: string;
  readonly parentSpanId: string;
  readonly name: string;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly threadId: number;
  readonly failed: boolean;
  readonly attributes: Readonly<Record<string, unknown>>;
}

/** The trace of a task whose span is recorded. */
export interface TraceFacts {
  readonly traceId: string;
  readonly spanId: string;
  readonly spans: readonly SpanFacts[];
  /** Spans past the limit for one task. */
  readonly droppedSpans: number;
}

/** What was timed of one task. Copying is timed for large values, and computing for a sample of tasks. */
export interface TaskTimings {
  mainCopyMs: number;
  threadCopyMs: number;
  computeMs: number | undefined;
  coreWaitMs: number | undefined;
}

/** A run of a task that failed, and was followed by another. */
export interface AttemptFacts {
  /** From 1. */
  readonly number: number;
  readonly queuedAt: number;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly threadId: number;
  readonly error: unknown;
}

/** One task, live. It holds the arguments and the result, so copy what you need and let go of it. */
export interface TaskFacts {
  readonly task: Task;
  /** Has the id, the state, the latest report and the result. */
  readonly future: Future<unknown>;
  readonly priority: number;
  readonly key: string | number | undefined;
  readonly affinity?: string | number | undefined;
  readonly timeoutMs: number | undefined;
  readonly submittedAt: number;
  /** When it began to wait for a thread: later than `submittedAt` if it was scheduled. */
  readonly queuedAt: number;
  /** When a thread took it and began to load its module, if it had to. */
  readonly loadingAt?: number | undefined;
  readonly startedAt: number;
  readonly interruptedAt?: number | undefined;
  readonly endedAt: number;
  /** Its time in the queue, once it has started. Loading its module is no part of that. */
  readonly waitMs: number;
  /** Node's `threadId` of the thread that ran it, or -1. */
  readonly threadId: number;
  readonly trace: TraceFacts | undefined;
  /** The latest earlier attempts, for a task with `retry`. The other facts are those of the present one. */
  readonly failedAttempts?: readonly AttemptFacts[] | undefined;
  /** The bytes copied for its arguments and for its result, where a pool copied them. */
  readonly bytesIn?: number;
  readonly bytesOut?: number;
  readonly timings?: Readonly<TaskTimings> | undefined;
  /** As they were when it was submitted. */
  readonly attributes?: Readonly<Record<string, unknown>> | undefined;
  /** Whether it is a run of a series, which ends if it is cancelled. */
  readonly repeats?: boolean;
  /** Interrupts it if a thread still runs it, even though its future has settled. */
  interrupt?(): void;
}

/** A task that occupies a thread. Its future may already be cancelled or timed out. */
export interface RunningFacts {
  readonly task: TaskFacts;
  /** Whether its function has not yet returned, not even a promise, so that no other task on the thread can go on. */
  readonly holdsThread?: boolean;
  /** The latch, lock or queue that it waits on, in words. */
  readonly waitingOn: string | undefined;
}

export interface InspectorReply {
  readonly result?: unknown;
  readonly error?: { readonly message: string };
}

/** A session of the DevTools protocol with the main thread of a child. It opens no port. */
export interface ChildInspection {
  send(method: string, params?: object): Promise<InspectorReply>;
  close(): void;
}

/** A child of a process pool. */
export interface ChildFacts {
  /** Of its whole process, as it last said. 0 before the first time. */
  readonly rssBytes: number;
  readonly cpuMs: number;
  inspect(onEnded: () => void): ChildInspection;
}

/** A thread of a pool, or the main thread of a pool's child process. */
export interface ThreadFacts {
  /** Node's `threadId`, or the `childThreadId` of a child. */
  readonly threadId: number;
  /** The thread's place in its pool, from 0. A replacement may take the same one. */
  readonly index: number;
  readonly state: 'starting' | 'idle' | 'busy' | 'retiring' | 'terminating';
  readonly startedAt: number;
  /** Time spent with at least one task, up to now. */
  readonly busyMs: number;
  readonly completed: number;
  /** As the thread last measured them, between tasks. 0 before the first time. */
  readonly heapUsedBytes: number;
  readonly heapLimitBytes: number;
  readonly heapOldBytes: number;
  readonly externalBytes: number;
  /** For `threadTimeOf`. 0 if the system gives none. */
  readonly systemId: number;
  readonly loopIdleMs: number;
  /** Time stopped for garbage collection, as the thread last told it, between tasks. */
  readonly gcMs?: number | undefined;
  readonly running: readonly RunningFacts[];
  readonly child?: ChildFacts;
}

export interface SizingFacts {
  readonly coreThreads: number;
  readonly maxThreads: number;
  readonly tasksPerThread: number;
  readonly keepAliveMs: number;
  /** `Infinity` when unbounded, as is `queueRemaining`. */
  readonly queueCapacity: number;
  readonly queueRemaining: number;
  readonly interruptGraceMs: number;
  /** With `queue-first` and a bounded queue, threads beyond the core start only once the queue is full. Local pools only. */
  readonly growth?: 'queue-first' | 'eager';
  /** The name of its rejection policy, or `custom`. Local pools only. */
  readonly rejection?: string;
  /** Undefined when threads are not recycled on that account. */
  readonly recycleAfterTasks?: number | undefined;
  readonly recycleHeapMb?: number | undefined;
  readonly paused: boolean;
  /** Whether `configure` can change the number of threads. */
  readonly resizable: boolean;
}

/** A delayed, periodic or cron entry. */
export interface ScheduleFacts {
  /** Has the id, and cancels the entry. */
  readonly future: Future<unknown>;
  readonly task: Task;
  readonly kind: 'once' | 'fixed-rate' | 'fixed-delay' | 'cron';
  readonly periodMs: number | undefined;
  readonly cron: string | undefined;
  readonly timeZone: string | undefined;
  /** 0 while a run is under way, and after the end. */
  readonly nextRunAt: number;
  readonly runs: number;
  readonly lastRunAt: number;
  readonly lastOutcome: Outcome | undefined;
  /** How long after its due time the last run started. */
  readonly lastLagMs: number;
}

export interface ForkJoinThreadFacts {
  readonly threadId: number;
  readonly index: number;
  readonly forks: number;
  /** Steals by this thread, indexed by the victim's `index`. */
  readonly stealsFrom: readonly number[];
  readonly dequeDepth: number;
  readonly parks: number;
}

/** The latest fork that could not be offered to other threads. */
export interface PinFacts {
  readonly exportName: string;
  readonly reason: string;
  readonly at: number;
}

/** A `forkline worker` process that serves a distributed executor. */
export interface HostFacts {
  readonly id: string;
  readonly hostname: string;
  readonly pid: number;
  readonly threads: number;
  readonly activeThreads: number;
  readonly succeeded: number;
  readonly failed: number;
  /** Undefined for a worker that does not say. */
  readonly threadRestarts?: number;
  /** Milliseconds since 1970. */
  readonly lastSeenEpochMs: number;
}

export interface RemoteFacts {
  readonly queue: string;
  /** While it is false, the counts and hosts are those last seen, or empty. */
  readonly connected: boolean;
  /** Jobs in Redis, from every submitter. */
  readonly waiting: number;
  readonly delayed: number;
  readonly active: number;
  readonly hosts: readonly HostFacts[];
}

export interface OutageFacts {
  readonly message: string;
  readonly remedy: string;
}

/** The tasks that wait behind another of their key. */
export interface KeyFacts {
  readonly queued: number;
  /** The longest queue first. */
  readonly top: readonly { readonly key: string | number; readonly queued: number; readonly oldestQueuedAt: number }[];
}

/** One call of `forkline/parallel`, live. It holds none of the job's data. */
export interface WholeJobFacts {
  readonly id: string;
  /** Also the name of its chunks, which are tasks. */
  readonly name: string;
  readonly unit: 'items' | 'bytes';
  readonly startedAt: number;
  done: number;
  total: number;
  chunks: number;
  endedAt: number;
  state: 'running' | Outcome;
  /** What it failed with, in words. */
  error: string | undefined;
}

/** The highest that two of an executor's `stats()` have been, and the longest times of the tasks that settled. */
export interface Peaks {
  readonly queued: number;
  readonly activeThreads: number;
  readonly waitMs: number;
  readonly runMs: number;
}

/** A read-only view of one executor. Every method answers at once, without asking a thread. */
export interface ExecutorProbe {
  readonly executor: ExecutorService;
  readonly meters: Meters;
  /** Those under way and the latest that ended, oldest first. The jobs keep this list themselves. */
  wholeJobs?: Set<WholeJobFacts>;
  stats(): ExecutorStats;
  sizing(): SizingFacts;
  threads(): ThreadFacts[];
  /** Tasks that have not settled: running ones first, then the queue from its front. Stop reading when you have enough. */
  unsettled(): Iterable<TaskFacts>;
  /** The peaks since the last call. Only {@link Registration.tellPeaks} calls it, so that every observer hears of each. */
  takePeaks?(): Pick<Peaks, 'queued' | 'activeThreads'>;
  /** For threads of another library: whether its tasks, and the queue and limits of its pool, can be seen. */
  sees?(part: 'tasks' | 'pool'): boolean;
  keys?(): KeyFacts;
  /** The same for `affinity`, once a task has had one. */
  affinities?(): KeyFacts | undefined;
  /** Why threads cannot start, for as long as they cannot. */
  startFailure?(): Error | undefined;
  schedules?(): Iterable<ScheduleFacts>;
  forkJoin?(): {
    readonly parallelism: number;
    readonly threads: ForkJoinThreadFacts[];
    readonly pin?: PinFacts | undefined;
  };
  remote?(): RemoteFacts;
  /** Why Redis cannot be used, for as long as it cannot. A distributed executor has it, and so has the pool of a worker. */
  outage?(): OutageFacts | undefined;
}

/** A thread that ended without being retired. */
export interface ThreadLoss {
  readonly threadId: number;
  /** `ignored-interrupt`: terminated after the grace period. `start`: it never became ready. */
  readonly kind: 'crash' | 'ignored-interrupt' | 'start';
  readonly error: Error;
  /** The tasks that it held, the one that is most to blame first. */
  readonly tasks: readonly TaskFacts[];
}
