import { CancellationError, RejectedExecutionError } from '../../errors.js';
import type { Future } from '../../futures/future.js';
import { isThenable } from '../../futures/thenable.js';
import { copy } from '../../transport/codec/parcel.js';
import { runInline } from '../../worker/inline.js';
import type { SubmitOptions } from '../executor-service.js';
import { refusalBy } from '../failures.js';
import { WaitingRoom } from '../waiting-room.js';
import type { Engine } from './engine.js';
import type { Job } from './job.js';
import { runOutside } from './outside.js';

/** Decides whether a task may join the queue, and what happens to one that may not. */
export class Admission {
  /** The callers of `put`. */
  readonly putters = new WaitingRoom();
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Tasks that have no thread and could not be given one. Unlike the `queued` figure, it does not race with threads. */
  waiting(): number {
    const { dispatcher, lanes } = this.#engine;
    return lanes.size + Math.max(0, dispatcher.size - dispatcher.seats);
  }

  hasRoom(key?: unknown): boolean {
    const { settings, dispatcher, lanes } = this.#engine;
    if (settings.queueCapacity === Infinity) return true;
    const getsThread = dispatcher.size < dispatcher.seats && !(key !== undefined && lanes.isTaken(key));
    return getsThread || this.waiting() < settings.queueCapacity;
  }

  /** Calls `submit` once there is room, after all earlier callers. */
  whenRoom<T extends object>(options: SubmitOptions | undefined, submit: () => T): Promise<T> {
    const engine = this.#engine;
    const admitted = this.putters.enter(() => {
      if (engine.isShutdown) throw this.#refusal();
      return this.hasRoom(options?.key) ? submit() : undefined;
    }, options?.signal);
    // On a paused pool this may be the only work, and the pump is what keeps the process alive for it.
    if (engine.dispatcher.size === 0) engine.pump.kick();
    return admitted;
  }

  /** Applies the rejection policy. If this returns, the job's future is sure to settle. */
  reject(job: Job, options: SubmitOptions | undefined): void {
    const engine = this.#engine;
    const policy = engine.settings.rejection;
    const refusal = this.#refusal();
    if (policy === 'abort') throw refusal;
    if (typeof policy === 'function') {
      const answer = policy(job.task, engine.executor);
      if (isThenable(answer)) runOutside(engine, job, options, () => follow(job.future, answer));
      else this.#discard(job, options, refusal);
    } else if (engine.isShutdown || policy === 'discard') {
      this.#discard(job, options, refusal);
    } else if (policy === 'discard-oldest') {
      this.#replaceOldest(job, options, refusal);
    } else if (job.key !== undefined || job.extras?.stream) {
      throw new RejectedExecutionError(`${refusal.message} The caller cannot run a keyed or streamed task itself.`);
    } else {
      const args = copy(job.task.args, 'args', { transfer: options?.transfer });
      runOutside(engine, job, options, () => runInline(job.task, job.future, args));
    }
  }

  #replaceOldest(job: Job, options: SubmitOptions | undefined, refusal: RejectedExecutionError): void {
    const engine = this.#engine;
    const oldest = engine.dispatcher.firstWaiting() ?? engine.lanes[Symbol.iterator]().next().value;
    if (!oldest || engine.settings.queueCapacity === 0) {
      this.#discard(job, options, refusal);
      return;
    }
    // The new job goes first, so that nothing is dropped for one whose arguments or signal keep it out.
    engine.accept(job, options);
    // If a thread starts the oldest at this very moment, that makes room just as well.
    if (!job.future.isDone() && engine.unqueue(oldest)) oldest.future._cancel(false, discarded(refusal));
  }

  #discard(job: Job, options: SubmitOptions | undefined, refusal: RejectedExecutionError): void {
    this.#engine.attach(job, options, undefined);
    job.future._cancel(false, discarded(refusal));
  }

  /** Counts a rejection, and says why. */
  #refusal(): RejectedExecutionError {
    const { settings, meters, isShutdown } = this.#engine;
    meters.rejected++;
    return refusalBy(settings.name, isShutdown, settings.queueCapacity);
  }
}

function discarded(cause: RejectedExecutionError): CancellationError {
  return new CancellationError(`The task was discarded: ${cause.message}`, { cause });
}

/** Passes a cancel on to the future that a rejection handler returned. */
function follow(future: Future<unknown>, answer: PromiseLike<unknown>): PromiseLike<unknown> {
  future._listen(() => future.isCancelled() && (answer as Partial<Future<unknown>>).cancel?.(true));
  return answer;
}
