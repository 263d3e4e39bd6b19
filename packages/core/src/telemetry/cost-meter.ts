import type { TaskFacts } from './facts.js';

/** What each sample leaves of the weight of those before it, so that the estimate follows a task that changes. */
const KEPT_WEIGHT = 0.8;

/**
 * Where the time of the tasks of one name went, added up. Bytes and copying are counted for each task. Computing is
 * measured for a sample of them, and the others are taken to divide their time as the latest samples did.
 */
export class CostMeter {
  /** The tasks that ran on a thread of a pool. */
  tasks = 0;
  runMs = 0;
  computeMs = 0;
  coreWaitMs = 0;
  /** The rest of `runMs`: awaiting, blocked on a lock, or in a blocking call. */
  waitingMs = 0;
  mainCopyMs = 0;
  threadCopyMs = 0;
  bytesIn = 0;
  bytesOut = 0;
  /** Whether this system tells a thread's CPU time, and its wait for a core. */
  knowsCompute = false;
  knowsCoreWait = false;
  #sampledMs = 0;
  #computeShare = 1;
  #coreWaitShare = 0;

  record({ bytesIn = 0, bytesOut = 0, timings }: TaskFacts, runMs: number): void {
    this.tasks++;
    this.runMs += runMs;
    this.bytesIn += bytesIn;
    this.bytesOut += bytesOut;
    if (timings !== undefined) {
      this.mainCopyMs += timings.mainCopyMs;
      this.threadCopyMs += timings.threadCopyMs;
    }
    const computeMs = Math.min(timings?.computeMs ?? runMs * this.#computeShare, runMs);
    const coreWaitMs = Math.min(timings?.coreWaitMs ?? runMs * this.#coreWaitShare, runMs - computeMs);
    this.computeMs += computeMs;
    this.coreWaitMs += coreWaitMs;
    this.waitingMs += runMs - computeMs - coreWaitMs;
    if (timings?.computeMs === undefined) return;
    this.knowsCompute = true;
    this.knowsCoreWait = timings.coreWaitMs !== undefined;
    const earlierMs = this.#sampledMs * KEPT_WEIGHT;
    this.#sampledMs = earlierMs + runMs;
    if (this.#sampledMs === 0) return;
    this.#computeShare = (this.#computeShare * earlierMs + computeMs) / this.#sampledMs;
    this.#coreWaitShare = (this.#coreWaitShare * earlierMs + coreWaitMs) / this.#sampledMs;
  }
}
