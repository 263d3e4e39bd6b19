import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { threadTimeOf } from '../../support/thread-time.js';
import type { Slots } from '../../transport/slots.js';
import { ignoredInterrupt } from '../workers/pool-worker.js';
import type { PoolSettings } from '../workers/settings.js';
import type { Supervisor } from '../workers/supervisor.js';
import type { PoolThread } from './pool-thread.js';
import type { Ring, RingJob } from './ring-job.js';

/** The system counts another thread's time in ticks, which a shorter span may miss. */
const LEAST_MEASURED_MS = 20;

/** A terminated thread tells nothing, so the time of its task is taken to divide as it does until this is called. */
function beginMeasuring(job: RingJob, thread: PoolThread): () => void {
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
export function byBlame(jobs: RingJob[], slots: Slots): RingJob[] {
  const rank = (job: RingJob): number => (slots.holdsThread(job.slot) ? 0 : (job.interruptedAt ?? Number.MAX_VALUE));
  return jobs.toSorted((a, b) => rank(a) - rank(b));
}

interface Parts {
  readonly settings: PoolSettings;
  readonly ring: Ring;
  readonly supervisor: Pick<Supervisor<PoolThread>, 'kill'>;
}

/** Stops running tasks: by asking first, and after the grace period by terminating the thread. */
export class Interrupter {
  readonly #parts: Parts;
  readonly #graces = new Map<RingJob, Alarm>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Interrupts a job, and returns whether a thread has it. */
  ask(job: RingJob): boolean {
    const thread = this.#threadOf(job);
    if (!thread) return false;
    this.#parts.ring.slots.interrupt(job.slot);
    thread.post({ type: 'interrupt', slot: job.slot });
    return true;
  }

  /** Terminates the thread of a job that has been asked to stop, unless it lets go in time. */
  enforce(job: RingJob): void {
    const { settings } = this.#parts;
    const { slots } = this.#parts.ring;
    const { slot } = job;
    const measure = beginMeasuring(job, this.#threadOf(job) as PoolThread);
    const mark = (index: number): boolean => {
      const isMarked = slots.markTerminating(slot, index);
      if (isMarked && (settings.tasksPerThread === 1 || slots.holdsThread(slot))) measure();
      return isMarked;
    };
    this.#graces.set(job, this.terminateAfterGrace(mark, ignoredInterrupt(job, settings)));
  }

  /** Call when a thread has let go of an interrupted job. */
  forget(job: RingJob): void {
    this.#graces.get(job)?.cancel();
    this.#graces.delete(job);
  }

  /**
   * After the grace period, terminates each thread for which `mark` is true. In one atomic step, `mark` must find that the
   * thread is still at the interrupted work and keep it from taking other work.
   */
  terminateAfterGrace(mark: (threadIndex: number) => boolean, cause: () => Error): Alarm {
    const { settings, ring, supervisor } = this.#parts;
    return new Alarm(settings.interruptGraceMs, () => {
      for (const thread of ring.workers.all) if (mark(thread.index)) supervisor.kill(thread, cause());
    }).unref();
  }

  #threadOf(job: RingJob): PoolThread | undefined {
    const { slots, workers } = this.#parts.ring;
    return job.isInRing ? workers.at(slots.ownerOf(job.slot)) : undefined;
  }
}
