import { CancellationError, RejectedExecutionError } from '../../errors.js';
import type { ExecutorService, SubmitOptions } from '../../futures/executor-service.js';
import { Future } from '../../futures/future.js';
import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import type { Meters } from '../../telemetry/meters.js';
import { copy } from '../../transport/codec/parcel.js';
import { runInline } from '../../worker/inline.js';
import { refusalBy } from '../service/failures.js';
import { gather } from './broadcast.js';
import type { Collector } from './collector.js';
import type { Intake } from './intake.js';
import type { Job } from './job.js';
import type { JobQueue } from './job-queue.js';
import { runOutside } from './outside.js';
import type { PoolPlugin } from './plugin.js';
import type { Poller } from './poller.js';
import type { Settings } from './settings.js';

/** During a long burst of submissions, results are collected this often, so that threads are kept fed and jobs die young. */
const SUBMISSIONS_BETWEEN_DRAINS = 256;

interface Parts {
  readonly executor: ExecutorService;
  readonly settings: Settings;
  readonly meters: Meters;
  readonly queue: JobQueue;
  readonly intake: Intake;
  readonly collector: Collector;
  readonly poller: Poller;
  readonly plugin: PoolPlugin;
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
    const { queue, collector } = this.#parts;
    const isBurst =
      queue.dispatcher.size >= SUBMISSIONS_BETWEEN_DRAINS && queue.sequence % SUBMISSIONS_BETWEEN_DRAINS === 0;
    const wasFull = !queue.hasRoom(job.key);
    if (!isBurst && !wasFull) {
      this.#admit(job, options, true);
      return;
    }
    collector.read();
    // The copying of its arguments is timed from here.
    job.submittedAt = now();
    try {
      // Room that has only just been made goes first to those who wait in `put`.
      this.#admit(job, options, !wasFull || queue.hasRoom(job.key, queue.putters.size));
    } finally {
      collector.settle();
    }
  }

  /** Accepts jobs that are each for one thread. They need no room in the queue, so only a shutdown rejects them. */
  broadcast<T>(jobs: readonly Job[], options: SubmitOptions): Future<T[]> {
    const { queue, intake } = this.#parts;
    if (queue.isShutdown) {
      const refused = new Future<T[]>();
      refused._complete(false, this.#refusal());
      return refused;
    }
    for (const job of jobs) intake.accept(job, options);
    return gather(jobs);
  }

  /** Calls `submit` once there is room, after all earlier callers. */
  whenRoom<T extends object>(options: SubmitOptions | undefined, submit: () => T): Promise<T> {
    const { queue, poller } = this.#parts;
    const admitted = queue.putters.enter(() => {
      if (queue.isShutdown) throw this.#refusal();
      return queue.hasRoom(options?.key) ? submit() : undefined;
    }, options?.signal);
    // On a paused pool this may be the only work, and the poller is what keeps the process alive for it.
    if (queue.dispatcher.size === 0) poller.kick();
    return admitted;
  }

  /** Applies the rejection policy. If this returns, the job's future is sure to settle. */
  reject(job: Job, options: SubmitOptions | undefined): void {
    const { executor, settings, queue, intake } = this.#parts;
    const policy = settings.rejection;
    const refusal = this.#refusal();
    if (policy === 'abort') throw refusal;
    if (options?.signal?.aborted || job.future.isDone()) {
      // It is cancelled already, so it must not be handed to anybody.
      intake.attach(job, options);
    } else if (typeof policy === 'function') {
      const answer = policy(job.task, executor);
      if (!isThenable(answer)) this.#discard(job, options, refusal);
      else if (intake.attach(job, options)) runOutside(queue, job, () => answer);
    } else if (queue.isShutdown || policy === 'discard') {
      this.#discard(job, options, refusal);
    } else if (policy === 'discard-oldest') {
      this.#replaceOldest(job, options, refusal);
    } else if (job.key !== undefined || job.extras?.stream) {
      throw new RejectedExecutionError(`${refusal.message} The caller cannot run a keyed or streamed task itself.`);
    } else {
      const args = copy(job.task.args, 'args', { transfer: options?.transfer });
      if (intake.attach(job, options)) runOutside(queue, job, () => runInline(job.task, job.future, args));
    }
  }

  #admit(job: Job, options: SubmitOptions | undefined, hasRoom: boolean): void {
    const { queue, intake, collector, plugin } = this.#parts;
    if (queue.isShutdown || !hasRoom) {
      this.reject(job, options);
      return;
    }
    plugin.beforeQueueing?.();
    if (options?.transfer) {
      // Moving buffers is slow, and threads that have claimed earlier transfers would wait for theirs meanwhile.
      collector.answerRequests();
      intake.accept(job, options);
      collector.answerRequests();
    } else {
      intake.accept(job, options);
    }
  }

  #replaceOldest(job: Job, options: SubmitOptions | undefined, refusal: RejectedExecutionError): void {
    const { settings, queue, intake } = this.#parts;
    const oldest = queue.dispatcher.firstWaiting() ?? queue.keyed[Symbol.iterator]().next().value;
    if (!oldest || settings.queueCapacity === 0) {
      this.#discard(job, options, refusal);
      return;
    }
    // The new job goes first, so that nothing is dropped for one whose arguments or signal keep it out.
    intake.accept(job, options);
    // If a thread starts the oldest at this very moment, that makes room just as well.
    if (!job.future.isDone() && queue.remove(oldest)) oldest.future._cancel(false, discarded(refusal));
  }

  #discard(job: Job, options: SubmitOptions | undefined, refusal: RejectedExecutionError): void {
    this.#parts.intake.attach(job, options);
    job.future._cancel(false, discarded(refusal));
  }

  /** Counts a rejection, and says why. */
  #refusal(): RejectedExecutionError {
    const { settings, meters, queue } = this.#parts;
    meters.rejected++;
    return refusalBy(settings.name, queue.isShutdown, settings.queueCapacity);
  }
}

function discarded(cause: RejectedExecutionError): CancellationError {
  return new CancellationError(`The task was discarded: ${cause.message}`, { cause });
}
