import { InterruptedError, TimeoutError } from '../../errors.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { State } from '../../transport/slots.js';
import type { Engine } from './engine.js';
import type { Job } from './job.js';

export function timeoutError(job: Job): TimeoutError {
  return new TimeoutError(`${job.title} ran for longer than its timeoutMs of ${job.timeoutMs} ms.`);
}

/** Stops running tasks: by asking first, and after the grace period by terminating the thread. */
export class Interrupter {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Call when a task with a timeout has started. The timeout also bounds a task that was cancelled and left to run. */
  startTimeout(job: Job): void {
    const { slots } = this.#engine.memory;
    const slot = slots.slotOf(job.ticket);
    const { timeoutMs = Infinity, interruptedAt } = job.more;
    if (interruptedAt !== undefined || slots.stateOf(slot) === State.Done) return;
    job.more.alarm = new Alarm(slots.startedAt(slot) + timeoutMs - now(), () => {
      // A result that is waiting to be read is judged by its own run time.
      if (slots.stateOf(slot) === State.Done) return;
      job.collectReports();
      if (!job.future._settle('failed', timeoutError(job), true)) this.interrupt(job);
    });
  }

  /** The error for a task that ended, but too late. The outcome must not depend on how busy the main thread was. */
  lateError(job: Job): TimeoutError | undefined {
    const isLate = job.startedAt > 0 && job.endedAt - job.startedAt > (job.timeoutMs ?? Infinity);
    return isLate ? timeoutError(job) : undefined;
  }

  /** Interrupts a job that a thread has claimed. */
  interrupt(job: Job): void {
    const { memory, supervisor, settings, extension } = this.#engine;
    const slot = memory.slots.slotOf(job.ticket);
    const thread = supervisor.at(memory.slots.ownerOf(slot));
    if (!thread || job.more.interruptedAt !== undefined) return;
    job.more.interruptedAt = now();
    memory.slots.interrupt(slot);
    thread.post({ type: 'interrupt', slot });
    extension?.interrupted(job);
    job.more.alarm?.cancel();
    job.more.alarm = new Alarm(settings.interruptGraceMs, () => {
      if (memory.slots.doom(slot, thread.index)) supervisor.kill(thread, this.ignoredBy(job));
    });
  }

  /** Why a thread is terminated. */
  ignoredBy(job: Job): InterruptedError {
    const { interruptGraceMs } = this.#engine.settings;
    return new InterruptedError(`${job.title} was still running ${interruptGraceMs} ms after its interrupt.`);
  }
}
