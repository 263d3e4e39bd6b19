import type { ExecutorEvents, ExecutorSample, ExecutorSnapshot, SampledExecutor, TaskRecord } from '@forkline/facts';
import type { ExecutorExcerpt } from './excerpt.js';
import { Series } from './series.js';
import { highestOf, NO_PEAKS, stepBetween, withGlance } from './step.js';
import { type LogSizes, TaskLog } from './task-log.js';

/** How many lost threads, and how many ended schedules of each outcome, an executor remembers. */
export const MOST_EVENTS = 50;

function withLatest<T>(latest: T, earlier: T[]): T[] {
  return [latest, ...earlier.slice(0, MOST_EVENTS - 1)];
}

/** All that the monitor remembers of one executor. */
export class ExecutorHistory {
  snapshot: ExecutorSnapshot;
  readonly series: Series;
  readonly log: TaskLog;
  /** Newest first, as are the schedules. */
  losses: ExecutorEvents['losses'] = [];
  /** Apart from the others, so that many cancellations cannot hide a failure. */
  failedSchedules: ExecutorEvents['endedSchedules'] = [];
  finishedSchedules: ExecutorEvents['endedSchedules'] = [];
  /** Those that were to run once, however they ended. They may be many more than the series. */
  onceSchedules: ExecutorEvents['endedSchedules'] = [];
  /** The snapshot at the end of the latest step. */
  #stepped: ExecutorSnapshot;
  #peaks = NO_PEAKS;
  #sampledUntilAt = 0;

  constructor(snapshot: ExecutorSnapshot, sizes: LogSizes, reachMs?: number) {
    this.series = new Series(reachMs);
    this.snapshot = this.#stepped = snapshot;
    this.log = new TaskLog(sizes);
  }

  get name(): string {
    return this.snapshot.name;
  }

  get isLive(): boolean {
    return this.snapshot.state !== 'terminated';
  }

  /** The unsettled tasks that the snapshot lists, each once: those on a thread, then the front of the queue. */
  get unsettled(): TaskRecord[] {
    const { threads, waiting } = this.snapshot;
    const running = threads.flatMap((thread) => thread.running).filter(({ row }) => row.state === 'running');
    // Several threads list the root of a fork/join tree.
    return [...new Map([...running, ...waiting].map((task) => [task.row.id, task])).values()];
  }

  /** Takes in the executor's next sample. */
  add(sample: SampledExecutor, afterAt: number): void {
    this.snapshot = sample.snapshot;
    // The peaks of the first sample are from before the history begins.
    const peaks = sample.snapshot === this.#stepped ? {} : (sample.peaks ?? {});
    this.#peaks = highestOf(this.#peaks, withGlance(peaks, sample.snapshot.stats));
    this.addEvents(sample, afterAt);
    if (!this.isLive) this.step();
  }

  get endedSchedules(): ExecutorEvents['endedSchedules'] {
    return [...this.failedSchedules, ...this.finishedSchedules, ...this.onceSchedules];
  }

  /** Takes in the events that came after `afterAt`. */
  addEvents({ snapshot, tasks, losses, endedSchedules }: ExecutorSample, afterAt: number): void {
    this.#sampledUntilAt = Math.max(this.#sampledUntilAt, snapshot.sampledUntilAt ?? 0);
    for (const task of tasks) if (task.sampledAt > afterAt) this.log.add(task);
    for (const loss of losses) if (loss.sampledAt > afterAt) this.losses = withLatest(loss, this.losses);
    for (const ended of endedSchedules) {
      if (ended.sampledAt <= afterAt) continue;
      if (ended.schedule.kind === 'once') this.onceSchedules = withLatest(ended, this.onceSchedules);
      else if (ended.schedule.error) this.failedSchedules = withLatest(ended, this.failedSchedules);
      else this.finishedSchedules = withLatest(ended, this.finishedSchedules);
    }
  }

  /** Ends a step of the series at the present snapshot. */
  step(): void {
    if (this.snapshot.at <= this.#stepped.at) return;
    this.series.add(stepBetween(this.#stepped, this.snapshot, this.#peaks));
    this.#stepped = this.snapshot;
    this.#peaks = NO_PEAKS;
  }

  /** Whether a task that ended after `from` may have no record. */
  mayLack(from: number): boolean {
    return from <= Math.max(this.#sampledUntilAt, this.log.droppedUntilAt);
  }

  /** What came after `afterAt`, with no more task records than a log of `sizes` holds. */
  excerpt(afterAt: number, sizes: LogSizes): ExecutorExcerpt {
    const isLater = ({ sampledAt }: { sampledAt: number }): boolean => sampledAt > afterAt;
    const log = afterAt < this.snapshot.at ? this.log.after(afterAt, sizes) : new TaskLog(sizes);
    const droppedUntilAt = this.log.droppedUntilAt > afterAt ? this.log.droppedUntilAt : 0;
    const sampledUntilAt = Math.max(this.#sampledUntilAt, droppedUntilAt, log.droppedUntilAt) || null;
    return {
      snapshot: { ...this.snapshot, sampledUntilAt },
      steps: this.series.after(afterAt),
      tasks: log.records,
      losses: this.losses.filter(isLater).reverse(),
      endedSchedules: this.endedSchedules.filter(isLater).reverse(),
    };
  }
}
