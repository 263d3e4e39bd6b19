import type { Outcome } from '../futures/future.js';
import { CostMeter } from './cost-meter.js';
import type { Peaks, TaskFacts } from './facts.js';
import { Histogram } from './histogram.js';

/** Task names beyond this many in one executor share {@link OTHER_TASKS}, which bounds label values and memory. */
export const MOST_TASK_NAMES = 200;
export const OTHER_TASKS = '(other)';

/** Exact figures for the tasks of one name. The histograms count those that started. */
export class TaskMeter {
  succeeded = 0;
  failed = 0;
  cancelled = 0;
  readonly wait = new Histogram();
  readonly run = new Histogram();
  readonly costs = new CostMeter();
}

/** The counters of one executor, kept from its creation whether or not anything reads them. */
export class Meters {
  submitted = 0;
  succeeded = 0;
  failed = 0;
  cancelled = 0;
  rejected = 0;
  /** Attempts that failed and were to be followed by another. */
  retries = 0;
  threadRestarts = 0;
  /** Threads that were replaced at a recycle limit. They are no restarts. */
  threadsRecycled = 0;
  /** Threads that ended for having been idle for `keepAliveMs`. */
  threadsExpired = 0;
  /** Threads that became ready, and how long that took them in all, `setup` included. */
  threadsStarted = 0;
  threadStartMs = 0;
  scheduledOnce = 0;
  scheduledRepetitively = 0;
  /** Periodic and cron tasks that an error has ended. */
  failedSchedules = 0;
  /** From due time to start, for scheduled runs. */
  readonly scheduleLag = new Histogram();
  readonly byTask = new Map<string, TaskMeter>();
  #lastName = '';
  #lastMeter: TaskMeter | undefined;

  /** Tasks that were submitted and have not settled. */
  get unsettled(): number {
    return this.submitted - this.succeeded - this.failed - this.cancelled;
  }

  recordSettled(facts: TaskFacts, outcome: Outcome): void {
    const meter = this.#meterOf(facts.task.name);
    if (outcome === 'succeeded') {
      this.succeeded++;
      meter.succeeded++;
    } else {
      this[outcome]++;
      meter[outcome]++;
    }
    if (facts.startedAt > 0) {
      meter.wait.record(facts.waitMs);
      meter.run.record(facts.endedAt - facts.startedAt);
      if (facts.bytesOut) meter.costs.record(facts, facts.endedAt - facts.startedAt);
    }
  }

  recordRetry(facts: TaskFacts): void {
    this.retries++;
    if (facts.bytesOut && facts.startedAt > 0) this.recordCutShort(facts, facts.endedAt - facts.startedAt);
  }

  /** Counts what a run cost that gave no result. It may have gone on long after its future settled. */
  recordCutShort(facts: TaskFacts, runMs: number): void {
    this.#meterOf(facts.task.name).costs.record(facts, runMs);
  }

  /** The longest wait and run of the tasks that have settled since the last call. */
  takeLongest(): Pick<Peaks, 'waitMs' | 'runMs'> {
    const longest = (metric: 'wait' | 'run'): number =>
      Math.max(0, ...Array.from(this.byTask.values(), (meter) => meter[metric].takeRecentMaxMs()));
    return { waitMs: longest('wait'), runMs: longest('run') };
  }

  #meterOf(name: string): TaskMeter {
    if (name === this.#lastName && this.#lastMeter) return this.#lastMeter;
    const key = this.byTask.has(name) || this.byTask.size < MOST_TASK_NAMES ? name : OTHER_TASKS;
    const meter = this.byTask.get(key) ?? new TaskMeter();
    this.byTask.set(key, meter);
    this.#lastName = name;
    this.#lastMeter = meter;
    return meter;
  }
}
