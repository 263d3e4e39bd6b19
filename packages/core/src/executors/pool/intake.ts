import { cancelOnAbort } from '../../futures/abort.js';
import type { SubmitOptions } from '../../futures/executor-service.js';
import type { Future } from '../../futures/future.js';
import { now } from '../../support/clock.js';
import type { Task } from '../../tasks/task.js';
import type { Registration } from '../../telemetry/registry.js';
import { beginTrace, type TraceOrigin } from '../../telemetry/spans/tracing.js';
import { discard } from '../../transport/codec/attachments.js';
import { Encoder } from '../../transport/codec/encoder.js';
import { wordsFor } from '../../transport/codec/format.js';
import type { Aliased } from '../../transport/messages.js';
import { LEAST_TIMED_BYTES } from '../../transport/slot-layout.js';
import { Job, type JobOwner, Place } from './job.js';
import type { JobQueue } from './job-queue.js';
import { saveArgsAlone } from './saved-args.js';

/** Makes jobs, captures their arguments and puts them in the queue. It checks neither capacity nor shutdown. */
export class Intake {
  readonly #queue: JobQueue;
  readonly #owner: JobOwner;
  readonly #registration: Registration;
  readonly #onQueued: (job: Job) => void;

  constructor(queue: JobQueue, owner: JobOwner, registration: Registration, onQueued: (job: Job) => void) {
    this.#queue = queue;
    this.#owner = owner;
    this.#registration = registration;
    this.#onQueued = onQueued;
  }

  /** A job that is not yet part of the pool. The options must have been checked. */
  createJob(task: Task, future: Future<unknown>, options: SubmitOptions | undefined): Job {
    const job = new Job(this.#owner, task, future);
    if (options === undefined) return job;
    const { priority = 0, key, timeoutMs = Infinity, attributes } = options;
    job.priority = priority;
    if (key !== undefined) job.ensureExtras().key = key;
    if (timeoutMs < Infinity) job.ensureExtras().timeoutMs = Math.max(0, timeoutMs);
    if (attributes !== undefined) job.ensureExtras().attributes = Object.assign({}, attributes);
    return job;
  }

  /** Captures the arguments and queues the job. If they cannot be encoded it throws, and nothing changes. */
  accept(job: Job, options: SubmitOptions | undefined): void {
    this.#capture(job, options, false, undefined);
  }

  /** As {@link accept}, but the job waits, as `scheduled`, for {@link release}. */
  hold(job: Job, options: SubmitOptions | undefined, origin?: TraceOrigin): void {
    this.#capture(job, options, true, origin);
  }

  /** Queues a held job. Its wait is counted from `dueAt`. */
  release(job: Job, dueAt: number): void {
    this.#queue.held.delete(job);
    job.ensureExtras().dueAt = dueAt;
    this.#queue.add(job, undefined);
    this.#onQueued(job);
  }

  /** Counts the job and ties it to its future. Returns false if it is cancelled already, and so must not run. */
  attach(job: Job, options: SubmitOptions | undefined, origin?: TraceOrigin): boolean {
    if (job.future._outcome !== undefined) return false;
    const { label, probe } = this.#registration;
    job.tracing = beginTrace(job, label, options?.attributes, origin);
    probe.meters.submitted++;
    job.future._driver = job;
    if (options?.signal) cancelOnAbort(job.future, options.signal);
    return job.future._outcome === undefined;
  }

  #capture(job: Job, options: SubmitOptions | undefined, holds: boolean, origin: TraceOrigin | undefined): void {
    const queue = this.#queue;
    const encoder = Encoder.take();
    try {
      const route = holds || job.key !== undefined ? undefined : queue.dispatcher.direct;
      const transfer = options?.transfer;
      encoder.encodeList(job.task.args, 'args', transfer ? { transfer, room: route?.room } : route);
      if (!this.attach(job, options, origin)) {
        discard(encoder.attachments);
        return;
      }
      if (encoder.attachments) job.ensureExtras().attachments = encoder.attachments;
      if (encoder.attachedBytes > 0) job.ensureExtras().attachedBytes = encoder.attachedBytes;
      if (encoder.length + encoder.attachedBytes >= LEAST_TIMED_BYTES) {
        job.ensureTimings().mainCopyMs = now() - job.submittedAt;
      }
      if (encoder.shared) job.ensureExtras().shared = encoder.shared;
      const carrier = job.tracing?.carrier;
      const alias = job.future._alias;
      if (carrier !== undefined || alias !== undefined) {
        job.carrierAt = encoder.length;
        encoder.encode(alias === undefined ? carrier : ({ alias, carrier } satisfies Aliased), 'trace');
      }
      job.words = wordsFor(encoder.length);
      if (holds) {
        saveArgsAlone(job, encoder.region.words, 0);
        job.place = Place.Held;
        queue.held.add(job);
      } else {
        queue.add(job, encoder.region.words);
        this.#onQueued(job);
      }
    } finally {
      encoder.release();
    }
    if (!options?.transfer?.length) this.#registration.taskCaptured(job);
  }
}
