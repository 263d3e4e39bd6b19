import { cancelOnAbort } from '../futures/abort.js';
import type { SubmitOptions } from '../futures/executor-service.js';
import type { Future } from '../futures/future.js';
import type { Task } from '../tasks/task.js';
import type { Registration } from '../telemetry/registry.js';
import { otel } from '../telemetry/spans/otel.js';
import { type TraceOrigin, traceParent } from '../telemetry/spans/tracing.js';
import { copy } from '../transport/codec/parcel.js';
import type { Attempts } from './attempts.js';
import { type Job, PLAIN, termsOf } from './job.js';
import type { JobQueue } from './job-queue.js';
import type { ExecutorSettings } from './settings.js';

/** Makes jobs, captures their arguments and puts them in the queue. It checks neither capacity nor shutdown. */
export class Intake {
  readonly #settings: ExecutorSettings;
  readonly #queue: JobQueue;
  readonly #registration: Registration;

  constructor(settings: ExecutorSettings, queue: JobQueue, registration: Registration) {
    this.#settings = settings;
    this.#queue = queue;
    this.#registration = registration;
  }

  /** A job that is not yet part of the executor. The options must have been checked. */
  createJob(task: Task, future: Future<unknown>, options: SubmitOptions | undefined): Job {
    const { backend } = this.#queue;
    const retry = backend.retries ? undefined : (options?.retry ?? this.#settings.retry);
    return backend.createJob(
      task,
      future,
      options === undefined && retry === undefined ? PLAIN : termsOf(options, retry),
    );
  }

  /** Captures the arguments and queues the job. If they cannot be copied it throws, and nothing changes. */
  accept(job: Job, options: SubmitOptions | undefined): void {
    const { attempts, key } = job.terms;
    job.capture(attempts === undefined ? job.task.args : this.argsOf(job), options, key === undefined);
    if (this.attach(job, options)) {
      this.#add(job);
      if (!options?.transfer?.length) this.#registration.taskCaptured(job);
    } else {
      job.release();
    }
  }

  /** As {@link accept}, but the job waits, as `scheduled`, for {@link release}. */
  hold(job: Job, options: SubmitOptions | undefined, origin?: TraceOrigin): void {
    job.capture(this.argsOf(job), options, false);
    if (this.attach(job, options, origin)) {
      this.#queue.hold(job);
      if (!options?.transfer?.length) this.#registration.taskCaptured(job);
    } else {
      job.release();
    }
  }

  /** Queues a held job. Its wait is counted from `dueAt`. */
  release(job: Job, dueAt: number): void {
    job.amend({ dueAt });
    this.#add(job);
  }

  /** Queues the next attempt of a job, under a span of its own. */
  again(job: Job, attempts: Attempts): void {
    job.capture(attempts.args, undefined, true);
    this.#traceAttempt(job, attempts);
    if (job.future.isDone()) job.release();
    else this.#add(job);
  }

  /** The arguments to capture. A job that may be tried again takes a copy here, from which each attempt gets its own. */
  argsOf({ task, terms: { attempts } }: Job): readonly unknown[] {
    if (attempts === undefined) return task.args;
    attempts.args = copy(task.args, 'args');
    return attempts.args;
  }

  /** Counts the job and ties it to its future. Returns false if it is cancelled already, and so must not run. */
  attach(job: Job, options: SubmitOptions | undefined, origin?: TraceOrigin): boolean {
    const { future } = job;
    if (future._outcome !== undefined) return false;
    const { attempts } = job.terms;
    if (attempts !== undefined) {
      attempts.origin = origin ?? traceParent();
      this.#traceAttempt(job, attempts);
    } else if (otel() !== undefined) {
      job.beginTrace(this.#registration.label, origin);
    }
    this.#registration.probe.meters.submitted++;
    future._driver = job;
    if (options?.signal) cancelOnAbort(future, options.signal);
    return future._outcome === undefined;
  }

  #traceAttempt(job: Job, { number, origin }: Attempts): void {
    job.beginTrace(this.#registration.label, origin);
    job.tracing?.setAttempt(number);
  }

  #add(job: Job): void {
    const { backend } = this.#queue;
    this.#queue.add(job);
    if (job.terms.worker === undefined) backend.demand();
    backend.wake(true);
  }
}
