// The seam between the one executor and what runs its tasks. `test/integration/contract` is its definition.
import type { ExecutorStats } from '../futures/executor-service.js';
import type { Future } from '../futures/future.js';
import type { Task } from '../tasks/task.js';
import type { ExecutorProbe, SizingFacts, TaskFacts, ThreadLoss } from '../telemetry/facts.js';
import type { Meters } from '../telemetry/meters.js';
import type { Affinities } from './affinities.js';
import type { Job, JobOwner, Terms } from './job.js';
import type { Refusals } from './submit-options.js';

/** Takes jobs to workers, and brings their outcomes back. */
export interface Backend<J extends Job = Job> {
  readonly refusals: Refusals;
  /** Whether it tries a failed task again by itself. */
  readonly retries: boolean;
  readonly view: BackendView;
  /** The jobs of the queue that it has, running or waiting, and how many of them can run at once. */
  readonly size: number;
  readonly concurrency: number;
  /** Whether it has work in hand, which need not be a job's. */
  readonly isBusy: boolean;

  createJob(task: Task, future: Future<unknown>, terms: Terms): J;
  /**
   * Takes a job whose arguments are captured. Higher priorities start first, and then lower sequences. One with a
   * `seat` waits for the worker in that seat, and holds up no other job meanwhile.
   */
  offer(job: J): void;
  /** Gives a job back, unless a worker has taken it. Returns whether it did. One with a `seat` may be offered again. */
  withdraw(job: J): boolean;
  /** Stops a job that could not be withdrawn: by asking, and then by force. It must end in {@link BackendOwner.done}. */
  interrupt(job: J): void;
  /** The jobs that a `shutdownNow` must cancel. */
  jobs(): J[];
  /** The first job of the queue beyond those that can run at once. */
  firstWaiting(): J | undefined;
  /** How many jobs of the queue no worker has taken. It may answer 0 for any number below `least`. */
  depth(least: number): number;
  /** Tells the executor now of the jobs that have ended. It runs none of the application's code. */
  collect(): void;
  /** The executor has accepted a task, for now or later. */
  demand(): void;
  /**
   * Something has changed: it must keep the process alive while there is work, and call {@link BackendOwner.review} soon,
   * unless the change is only a new job.
   */
  wake(isForNewJob?: boolean): void;
  /** While it is paused, no job of the queue starts. */
  pause(isPaused: boolean): void;
  /** Called after shutdown whenever there is no work, until it returns true to say that its workers have gone. */
  close(): boolean;
}

/** The executor, as its back end sees it. */
export interface BackendOwner extends JobOwner {
  readonly meters: Meters;
  readonly isShutdown: boolean;
  /** Whether the application's code is being run for outcomes. It may submit, so no more must be collected meanwhile. */
  readonly isSettling: boolean;
  /** How many jobs wait for their key. */
  readonly keyedSize: number;
  readonly affinities: Pick<Affinities, 'seats' | 'surplus'>;
  /** Whether a job runs, or waits for a worker or for room. */
  readonly isBusy: boolean;
  /** Whether all that work only waits for somebody to read a stream, and so must not keep the process alive. */
  readonly awaitsReader: boolean;

  /** A job with a timeout has started, at its `startedAt`. */
  started(job: Job): void;
  /** A worker has let go of the job. This runs none of the application's code, which waits for {@link settle}. */
  done(job: Job, succeeded: boolean, result: unknown): void;
  /** Has {@link settle} call `step`, in its order among the outcomes. */
  later(step: () => void): void;
  /** Gives futures their outcomes, calls hooks, and lets in the callers of `put` for whom there is room. */
  settle(): void;
  /** Fails a job that a worker still has, and interrupts it. */
  fail(job: Job, error: unknown): void;
  /** Fails every job that waits for a worker. */
  failWaiting(error: Error): void;
  lost(loss: ThreadLoss): void;
  /** Settles, and terminates the executor if it is shut down and has nothing left. */
  review(): void;
}

/** What a back end tells observers. Every method answers at once. */
export interface BackendView
  extends Pick<ExecutorProbe, 'threads' | 'startFailure' | 'schedules' | 'forkJoin' | 'remote' | 'outage'> {
  /** `scheduled` and `running` count only jobs that it has and whose futures are open. */
  counts(): Omit<
    ExecutorStats,
    'name' | 'kind' | 'submitted' | 'queued' | 'succeeded' | 'failed' | 'cancelled' | 'rejected'
  >;
  sizing(): Omit<SizingFacts, 'queueCapacity' | 'queueRemaining'>;
  /** Running ones first, then the queue from its front. */
  unsettled(): Iterable<TaskFacts>;
  /** The most workers that were busy at once since the last call. */
  takeActivePeak(): number;
}
