import { InterruptedError, TimeoutError } from '../../errors.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { threadTimeOf } from '../../support/thread-time.js';
import { State } from '../../transport/slot-layout.js';
import type { Slots } from '../../transport/slots.js';
import type { Job } from './job.js';
import type { PoolPlugin } from './plugin.js';
import type { PoolThread } from './pool-thread.js';
import type { Settings } from './settings.js';
import type { Supervisor } from './supervisor.js';
import type { ThreadSet } from './thread-set.js';

export function timeoutError(job: Job): TimeoutError {
  return new TimeoutError(`${job.title} ran for longer than its timeoutMs of ${job.timeoutMs} ms.`);
}

/** The error for a task that ended, but too late. The outcome must not depend on how busy the main thread was. */
export function lateError(job: Job): TimeoutError | undefined {
  const isLate = job.startedAt > 0 && job.endedAt - job.startedAt > (job.timeoutMs ?? Infinity);
  return isLate ? timeoutError(job) : undefined;
}

/** The system counts another thread's time in ticks, which a shorter span may miss. */
const LEAST_MEASURED_MS = 20;

/** A terminated thread tells nothing, so the time of its task is taken to divide as it does until this is called. */
function beginMeasuring(job: Job, thread: PoolThread): () => void {
  const since = now();
  const { systemId } = thread.memory.figures(since);
  const before = threadTimeOf(systemId);
  return () => {
    const [after, time] = [threadTimeOf(systemId), now()];
    if (!before || !after || job.startedAt === 0 || time - since < LEAST_MEASURED_MS) return;
    const scale = (time - job.startedAt) / (time - since);
    const timings = job.ensureTimings();
    timings.computeMs = scale * (after.cpuMs - before.cpuMs);
    timings.coreWaitMs = scale * ((after.coreWaitMs ?? 0) - (before.coreWaitMs ?? 0));
  };
}

/** Orders the jobs of a lost thread: one whose function never returned, then by when they were interrupted. */
export function byBlame(jobs: Job[], slots: Slots): Job[] {
  const rank = (job: Job): number =>
    slots.holdsThread(slots.slotOf(job.ticket)) ? 0 : (job.interruptedAt ?? Number.MAX_VALUE);
  return jobs.toSorted((a, b) => rank(a) - rank(b));
}

interface Parts {
  readonly settings: Settings;
  readonly slots: Slots;
  readonly threads: ThreadSet;
  readonly supervisor: Pick<Supervisor, 'kill'>;
}

/** Stops running tasks: by asking first, and after the grace period by terminating the thread. */
export class Interrupter {
  readonly #parts: Parts;
  readonly #plugin: () => PoolPlugin;

  constructor(parts: Parts, plugin: () => PoolPlugin) {
    this.#parts = parts;
    this.#plugin = plugin;
  }

  /** Call when a task with a timeout has started. The timeout also bounds a task that was cancelled and left to run. */
  startTimeout(job: Job): void {
    const { slots } = this.#parts;
    const slot = slots.slotOf(job.ticket);
    const extras = job.ensureExtras();
    if (extras.interruptedAt !== undefined || slots.stateOf(slot) === State.Done) return;
    extras.alarm = new Alarm(slots.startedAt(slot) + (extras.timeoutMs ?? Infinity) - now(), () => {
      // A result that is waiting to be read is judged by its own run time.
      if (slots.stateOf(slot) === State.Done) return;
      job.collectReports();
      if (!job.future._settle('failed', timeoutError(job), true)) this.interrupt(job);
    }).unref();
  }

  /** Interrupts a job that a thread has claimed. */
  interrupt(job: Job): void {
    const { slots, threads, settings } = this.#parts;
    const slot = slots.slotOf(job.ticket);
    const thread = threads.at(slots.ownerOf(slot));
    const extras = job.ensureExtras();
    if (!thread || extras.interruptedAt !== undefined) return;
    extras.interruptedAt = now();
    extras.alarm?.cancel();
    slots.interrupt(slot);
    thread.post({ type: 'interrupt', slot });
    const { title } = job;
    const cause = (): Error =>
      new InterruptedError(`${title} was still running ${settings.interruptGraceMs} ms after its interrupt.`);
    const plugin = this.#plugin();
    if (plugin.interrupt) {
      plugin.interrupt(job, cause);
      return;
    }
    const measure = beginMeasuring(job, thread);
    extras.alarm = this.terminateAfterGrace((index) => {
      const isMarked = slots.markTerminating(slot, index);
      if (isMarked && (settings.tasksPerThread === 1 || slots.holdsThread(slot))) measure();
      return isMarked;
    }, cause);
  }

  /**
   * After the grace period, terminates each thread for which `mark` is true. In one atomic step, `mark` must find that the
   * thread is still at the interrupted work and keep it from taking other work.
   */
  terminateAfterGrace(mark: (threadIndex: number) => boolean, cause: () => Error): Alarm {
    const { settings, threads, supervisor } = this.#parts;
    return new Alarm(settings.interruptGraceMs, () => {
      for (const thread of threads.all) if (mark(thread.index)) supervisor.kill(thread, cause());
    }).unref();
  }
}
