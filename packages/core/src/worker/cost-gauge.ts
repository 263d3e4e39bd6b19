import { now } from '../support/clock.js';
import { ownThreadTime, type ThreadTime } from '../support/thread-time.js';
import type { SlotCosts } from '../transport/slots.js';

/** A sample of CPU time costs some 30 µs, so each function gives one only this often. */
const PAUSE_MS = { afterShortRun: 250, otherwise: 20 };
/** Measuring takes about as long as a run this short, which is counted as computing throughout. */
const SHORT_RUN_MS = 0.1;

interface Measuring {
  readonly functionId: number;
  readonly copyMs: number;
  readonly before: ThreadTime | undefined;
  readonly startedAt: number;
  /** The tasks that the thread had in hand at the start. */
  readonly sharedBy: number;
}

/** Measures what tasks cost their thread: the copying of large arguments, and for a sample of runs the CPU time. */
export class CostGauge {
  /** By function. */
  readonly #sampleDueAt: number[] = [];
  /** By slot. */
  readonly #measuring = new Map<number, Measuring>();

  /** Call just before a task starts. `recently` is any late reading of the clock, and `copyStartedAt` may be 0. */
  begin(slot: number, functionId: number, active: number, recently: number, copyStartedAt: number): void {
    const isSampled = !(recently < this.#sampleDueAt[functionId]);
    if (!isSampled && copyStartedAt === 0) return;
    const copyMs = copyStartedAt > 0 ? now() - copyStartedAt : 0;
    const before = isSampled ? ownThreadTime() : undefined;
    const startedAt = now();
    if (isSampled) this.#sampleDueAt[functionId] = before ? startedAt + PAUSE_MS.otherwise : Infinity;
    this.#measuring.set(slot, { functionId, copyMs, before, startedAt, sharedBy: active });
  }

  /** What was measured of the task, if anything. Async tasks that overlap get equal parts of their thread's time. */
  end(slot: number, active: number, endedAt: number): Omit<SlotCosts, 'resultBytes'> | undefined {
    const measuring = this.#measuring.size > 0 ? this.#measuring.get(slot) : undefined;
    if (measuring === undefined) return undefined;
    this.#measuring.delete(slot);
    const { functionId, copyMs, before, startedAt, sharedBy } = measuring;
    if (!before) return { copyMs };
    const runMs = endedAt - startedAt;
    if (runMs < SHORT_RUN_MS) {
      this.#sampleDueAt[functionId] = endedAt + PAUSE_MS.afterShortRun;
      return { copyMs, computeMs: runMs, coreWaitMs: before.coreWaitMs === undefined ? undefined : 0 };
    }
    const after = ownThreadTime() ?? before;
    const partOf = (ms: number): number => Math.min((2 * ms) / (sharedBy + active), runMs);
    const coreWaitMs = after.coreWaitMs && partOf(after.coreWaitMs - (before.coreWaitMs ?? 0));
    return { copyMs, computeMs: partOf(after.cpuMs - before.cpuMs), coreWaitMs };
  }
}
