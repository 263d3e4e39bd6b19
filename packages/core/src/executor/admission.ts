import { CancellationError, RejectedExecutionError } from '../errors.js';
import type { ExecutorService, SubmitOptions } from '../futures/executor-service.js';
import { Future } from '../futures/future.js';
import { isThenable } from '../futures/thenable.js';
import { now } from '../support/clock.js';
import type { Meters } from '../telemetry/meters.js';
import { copy } from '../transport/codec/parcel.js';
import { runInline } from '../worker/inline.js';
import { gather } from './broadcast.js';
import type { Intake } from './intake.js';
import type { Job } from './job.js';
import type { JobQueue } from './job-queue.js';
import { runOutside } from './outside.js';
import type { ExecutorSettings } from './settings.js';
import type { Settlement } from './settlement.js';

/** During a long burst of submissions, results are collected this often, so that workers are kept fed and jobs die young. */
const SUBMISSIONS_BETWEEN_DRAINS = 256;

/** The executor, as admission sees it. */
export interface Admitting extends ExecutorService {
  /** A submitted job has been given room, and is about to join the queue. */
  _beforeQueueing?(): void;
}

interface Parts {
  readonly executor: Admitting;
  readonly settings: ExecutorSettings;
  readonly meters: Meters;
  readonly queue: JobQueue;
  readonly intake: Intake;
  readonly settlement: Settlement;
}

/** Decides whether a task may join the queue, and what happens to one that may not. */
export class Admission {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Whether a task would be queued now, ahead of nobody who waits in `put`. */
  get hasRoom(): boolean {
    const { queue } = this.#parts;
    return queue.putters.size === 0 && queue.hasRoom();
  }

  /** Accepts the job, or applies the rejection policy. Other tasks' callbacks run only after that. */
  submit(job: Job, options: SubmitOptions | undefined): void {
    const { executor, settings, queue, intake } = this.#parts;
    const isBurst =
      queue.sequence % SUBMISSIONS_BETWEEN_DRAINS === 0 && queue.backend.size >= SUBMISSIONS_BETWEEN_DRAINS;
    const wasFull = settings.queueCapacity < Infinity && !queue.hasRoom(options);
    if (isBurst || wasFull || queue.isShutdown) {
      this.#submitAfterCollecting(job, options, wasFull);
    } else {
      executor._beforeQueueing?.();
      intake.accept(job, options);
    }
  }

  #submitAfterCollecting(job: Job, options: SubmitOptions | undefined, wasFull: boolean): void {
    const { executor, queue, intake, settlement } = this.#parts;
    queue.backend.collect();
    // The copying of its arguments is timed from here.
    job.submittedAt = now();
    try {
      // Room that has only just been made goes first to those who wait in `put`.
      if (queue.isShutdown || (wasFull && !queue.hasRoom(options, queue.putters.size))) {
        this.reject(job, options);
      } else {
        executor._beforeQueueing?.();
        intake.accept(job, options);
      }
    } finally {
      settlement.settle();
    }
  }

  /** Accepts jobs that are each for one worker. They need no room in the queue, so only a shutdown rejects them. */
  broadcast<T>(jobs: readonly Job[], options: SubmitOptions): Future<T[]> {
    const { queue, intake } = this.#parts;
    if (queue.isShutdown) {
      const refused = new Future<T[]>();
      refused._complete(false, this.refusal());
      return refused;
    }
    for (const job of jobs) intake.accept(job, options);
    return gather(jobs);
  }

  /** Calls `submit` once there is room, after all earlier callers. */
  whenRoom<T extends object>(options: SubmitOptions | undefined, submit: () => T): Promise<T> {
    const { queue } = this.#parts;
    const admitted = queue.putters.enter(() => {
      if (queue.isShutdown) throw this.refusal();
      return queue.hasRoom(options) ? submit() : undefined;
    }, options?.signal);
    // On a paused pool this may be the only work, and the back end is what keeps the process alive for it.
    if (queue.backend.size === 0) queue.backend.wake();
    return admitted;
  }

  /** Applies the rejection policy. If this returns, the job's future is sure to settle. */
  reject(job: Job, options: SubmitOptions | undefined): void {
    const { executor, settings, queue, intake } = this.#parts;
    const policy = settings.rejection;
    const refusal = this.refusal();
    if (policy === 'abort') throw refusal;
    if (options?.signal?.aborted || job.future.isDone()) {
      // It is cancelled already, so it must not be handed to anybody.
      intake.attach(job, options);
    } else if (typeof policy === 'function') {
      const answer = policy(job.task, executor);
      const fail = (error: unknown): void => job.future._complete(false, error);
      if (!isThenable(answer)) this.#discard(job, options, refusal);
      else if (intake.attach(job, options)) runOutside(queue, job, () => answer, fail);
    } else if (queue.isShutdown || policy === 'discard') {
      this.#discard(job, options, refusal);
    } else if (policy === 'discard-oldest') {
      this.#replaceOldest(job, options, refusal);
    } else if (job.key !== undefined || job.affinity !== undefined || job.terms.stream) {
      throw new RejectedExecutionError(
        `${refusal.message} The caller cannot run a keyed or streamed task itself, nor one with an affinity.`,
      );
    } else {
      this.#runHere(job, options);
    }
  }

  /** Counts a rejection, and says why. */
  refusal(): RejectedExecutionError {
    const { settings, meters, queue } = this.#parts;
    const { name, queueCapacity } = settings;
    meters.rejected++;
    return new RejectedExecutionError(
      queue.isShutdown
        ? `"${name}" is shut down and takes no new tasks.`
        : `the queue of "${name}" is full (${queueCapacity} tasks). Use put() to wait for room, or raise queueCapacity.`,
    );
  }

  /** Only the first attempt is the caller's. Later ones are queued. */
  #runHere(job: Job, options: SubmitOptions | undefined): void {
    const { settings, queue, intake, settlement } = this.#parts;
    const host = settings.exposed.localLine((error) => settings.reportError(error, job.task));
    const args = copy(intake.argsOf(job), 'args', { transfer: options?.transfer });
    const fail = (error: unknown): void => {
      if (job.terms.attempts === undefined || job.future.isDone()) job.future._complete(false, error);
      else settlement.done(job, false, error);
      settlement.settle();
    };
    if (intake.attach(job, options)) runOutside(queue, job, () => runInline(job.task, job.future, args, host), fail);
  }

  #replaceOldest(job: Job, options: SubmitOptions | undefined, refusal: RejectedExecutionError): void {
    const { settings, queue, intake } = this.#parts;
    const oldest = queue.firstWaiting();
    if (!oldest || settings.queueCapacity === 0) {
      this.#discard(job, options, refusal);
      return;
    }
    // The new job goes first, so that nothing is dropped for one whose arguments or signal keep it out.
    intake.accept(job, options);
    // If a worker starts the oldest at this very moment, that makes room just as well.
    if (!job.future.isDone() && queue.remove(oldest)) oldest.future._cancel(false, discarded(refusal));
  }

  #discard(job: Job, options: SubmitOptions | undefined, refusal: RejectedExecutionError): void {
    this.#parts.intake.attach(job, options);
    job.future._cancel(false, discarded(refusal));
  }
}

function discarded(cause: RejectedExecutionError): CancellationError {
  return new CancellationError(`The task was discarded: ${cause.message}`, { cause });
}
