import type { Outcome } from '../../futures/future.js';
import type { ErrorSink } from '../../futures/unread.js';
import { now } from '../../support/clock.js';
import { guarded } from '../../support/warn.js';
import type { Registration } from '../../telemetry/registry.js';
import { Flag, State } from '../../transport/slot-layout.js';
import type { Slots } from '../../transport/slots.js';
import type { Collector } from './collector.js';
import type { Interrupter } from './interrupter.js';
import { type Job, type JobOwner, Place } from './job.js';
import type { JobQueue } from './job-queue.js';
import type { PoolPlugin } from './plugin.js';
import type { Poller } from './poller.js';

interface Parts {
  readonly settings: ErrorSink;
  readonly slots: Slots;
  readonly queue: JobQueue;
  readonly collector: Collector;
  readonly interrupter: Interrupter;
  readonly poller: Poller;
  readonly registration: Registration;
  readonly plugin: PoolPlugin;
}

/**
 * The pool as its futures see it. A job is counted when it is attached to its future, and counted out in `settled`,
 * which the future calls exactly once: so the counts always add up.
 */
export class Settlement implements JobOwner {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get errorSink(): ErrorSink {
    return this.#parts.settings;
  }

  hasStarted(job: Job): boolean {
    return this.#parts.queue.dispatcher.hasStarted(job);
  }

  collectReports(job: Job): void {
    this.#parts.collector.collectReports(job);
  }

  preventStart(job: Job): boolean {
    if (job.place === Place.Ring) return this.#parts.queue.dispatcher.preventStart(job);
    return job.startedAt === 0;
  }

  interrupt(job: Job): void {
    if (job.place === Place.Ring && job.startedAt > 0) this.#parts.interrupter.interrupt(job);
  }

  itemRead(job: Job): void {
    const { slots } = this.#parts;
    if (job.place === Place.Ring) slots.takeItem(slots.slotOf(job.ticket));
  }

  afterForks(job: Job, callback: () => void): void {
    const { plugin } = this.#parts;
    if (plugin.afterForks && job.startedAt > 0) plugin.afterForks(job, callback);
    else callback();
  }

  cutShort(job: Job): void {
    const { slots, registration } = this.#parts;
    const slot = slots.slotOf(job.ticket);
    const isDone = slots.stateOf(slot) === State.Done;
    if (isDone && slots.flags(slot) & Flag.HasCosts) {
      const { copyMs, computeMs, coreWaitMs } = slots.costs(slot);
      Object.assign(job.ensureTimings(), { threadCopyMs: copyMs, computeMs, coreWaitMs });
    }
    registration.probe.meters.recordCutShort(job, (isDone ? slots.endedAt(slot) : now()) - job.startedAt);
  }

  settled(job: Job, outcome: Outcome, result: unknown, interrupt: boolean): void {
    const { slots, queue, interrupter, poller, registration, plugin } = this.#parts;
    if (job.place !== Place.Nowhere) {
      if (!queue.remove(job)) {
        if (!this.preventStart(job)) queue.dispatcher.readStart(job);
        if (interrupt) interrupter.interrupt(job);
        else if (job.extras?.stream) slots.abandon(slots.slotOf(job.ticket));
      }
      poller.kick();
    }
    job.endedAt ||= now();
    if (job.startedAt > 0) plugin.settled?.(job, outcome === 'succeeded');
    if (job.tracing) endTrace(job, outcome, result);
    registration.taskSettled(job, outcome, result);
  }
}

function endTrace(job: Job, outcome: Outcome, result: unknown): void {
  guarded('Tracing', () => job.tracing?.end(job, outcome, result));
}
