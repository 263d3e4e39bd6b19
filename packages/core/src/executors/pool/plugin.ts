import type { WorkerLostError } from '../../errors.js';
import type { ExecutorProbe, RunningFacts } from '../../telemetry/facts.js';
import type { FromWorker } from '../../transport/messages.js';
import type { Catalog } from './catalog.js';
import type { Dispatcher } from './dispatcher.js';
import type { Interrupter } from './interrupter.js';
import type { Job } from './job.js';
import type { PoolThread } from './pool-thread.js';
import type { Settings } from './settings.js';
import type { Supervisor } from './supervisor.js';
import type { ThreadSet } from './thread-set.js';

/** What a pool lends to its plug-in. */
export interface PluginHost {
  readonly settings: Settings;
  readonly threads: ThreadSet;
  readonly catalog: Pick<Catalog, 'retain' | 'release'>;
  readonly dispatcher: Pick<Dispatcher, 'jobs' | 'size'>;
  readonly supervisor: Pick<Supervisor, 'kill' | 'resize' | 'prestart'>;
  readonly interrupter: Pick<Interrupter, 'terminateAfterGrace'>;
}

/** What a kind of pool adds to the plain thread pool. */
export interface PoolPlugin extends Pick<ExecutorProbe, 'schedules' | 'forkJoin'> {
  /** Added to the first message of the thread at `index`. */
  boot?(index: number): object;
  /** Whether threads have work in hand that is no job's. */
  isBusy?(): boolean;
  /** Whether idle threads must stay, as they may be given work that is not in the queue. */
  expectsWork?(): boolean;
  /** Whether a ticket must not be given to a job. */
  isReserved?(ticket: number): boolean;
  /** A submitted job has been given room, and is about to join the queue. */
  beforeQueueing?(): void;
  /** The future of a job that had started has settled. */
  settled?(job: Job, succeeded: boolean): void;
  /** Takes over stopping an interrupted job, which may be at work on more threads than its own. */
  interrupt?(job: Job, cause: () => Error): void;
  /** Calls `callback` once the work that a job started on other threads has ended too. */
  afterForks?(job: Job, callback: () => void): void;
  /** `shutdownNow` has interrupted every job. */
  interruptAll?(): void;
  message?(thread: PoolThread, message: FromWorker): void;
  /** Ends the plug-in's async waits on a thread that is about to be terminated. */
  endWaits?(thread: PoolThread): void;
  /** Clears up after a thread, before the pool does. Returns the job that it has failed on that account, if any. */
  threadEnded?(thread: PoolThread, error: WorkerLostError): Job | undefined;
  /** A thread that retired has gone, and left room for another. */
  threadRetired?(): void;
  /** What the thread works on, when that is not a job that it claimed itself. */
  running?(thread: PoolThread): RunningFacts[] | undefined;
}

export type PluginFactory = (host: PluginHost) => PoolPlugin;
