import type { AbstractExecutorService } from '../executor/abstract-executor-service.js';
import type { ExecutorService } from '../futures/executor-service.js';
import type { ErrorSink } from '../futures/unread.js';
import { now } from '../support/clock.js';
import { usableCpus } from '../support/cpus.js';
import type { Task } from '../tasks/task.js';
import type { ExecutorProbe, WholeJobFacts } from '../telemetry/facts.js';
import { liveExecutors } from '../telemetry/registry.js';

const MOST_ENDED_LISTED = 5;
/** A pool can be resized, and workers come and go. */
const WIDTH_LASTS_MS = 50;

/** The executor of a whole job: what it can do, how large it is, and its list of jobs. */
export class Destination {
  /** The application's own lacks the internal methods. */
  readonly executor: ExecutorService & Partial<Pick<AbstractExecutorService, '_hasRoom' | '_onError'>>;
  readonly label: string;
  readonly isRemote: boolean;
  readonly sharesMemory: boolean;
  readonly #cpus = usableCpus();
  /** Unset for an executor that has terminated, or that is the application's own. */
  readonly #probe: ExecutorProbe | undefined;
  #width = 0;
  #measuredAt = -Infinity;

  constructor(executor: ExecutorService) {
    const found = [...liveExecutors().values()].find(({ probe }) => probe.executor === executor);
    const { kind } = executor.stats();
    this.executor = executor;
    this.label = found?.label ?? executor.name;
    this.isRemote = kind === 'distributed';
    this.sharesMemory = kind === 'thread-pool' || kind === 'scheduled' || kind === 'fork-join';
    this.#probe = found?.probe;
  }

  get hasRoom(): boolean {
    return this.executor._hasRoom?.() ?? false;
  }

  /** Takes a job's failure if nobody reads it. */
  get errorSink(): ErrorSink | undefined {
    const { executor } = this;
    return executor._onError && { reportError: (error, task) => executor._onError?.(error, task as Task) };
  }

  /** How many chunks to keep in flight: one for each place that runs them, and one that waits for it. */
  get width(): number {
    if (now() > this.#measuredAt + WIDTH_LASTS_MS) [this.#width, this.#measuredAt] = [this.#measure(), now()];
    return this.#width;
  }

  #measure(): number {
    if (!this.#probe) return 2 * this.#cpus;
    const { coreThreads, maxThreads, tasksPerThread } = this.#probe.sizing();
    // A pool that grows on demand gains nothing by more threads than cores.
    return 2 * Math.max(1, coreThreads, Math.min(maxThreads, this.#cpus)) * Math.min(tasksPerThread, 1024);
  }

  /** Shows a job to observers, and forgets all but the latest of those that have ended. */
  list(job: WholeJobFacts): void {
    if (!this.#probe) return;
    this.#probe.wholeJobs ??= new Set();
    const jobs = this.#probe.wholeJobs.add(job);
    if (job.endedAt === 0) return;
    const ended = [...jobs].filter(({ endedAt }) => endedAt > 0).sort((a, b) => b.endedAt - a.endedAt);
    for (const old of ended.slice(MOST_ENDED_LISTED)) jobs.delete(old);
  }
}
