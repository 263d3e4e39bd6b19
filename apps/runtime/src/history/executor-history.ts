import type { ExecutorProbe, Registration, ScheduleFacts, ThreadLoss } from '@forkline/core/backend';
import type { Coverage, ScheduleView, ThreadLossView } from '../views/index.js';
import { summarizeError } from './describe.js';
import { scheduleView } from './schedule-view.js';
import { Series } from './series.js';
import { settledIn, takeReading } from './step.js';
import { TaskLog } from './task-log.js';
import { epochMs } from './times.js';

/** How many lost threads, and how many ended schedules of each outcome, an executor remembers. */
export const MOST_EVENTS = 50;

/** All that the monitor remembers of one executor. */
export class ExecutorHistory {
  readonly name: string;
  readonly probe: ExecutorProbe;
  readonly series: Series;
  readonly log: TaskLog;
  /** Newest first, as are the schedules. */
  losses: ThreadLossView[] = [];
  /** Apart from the others, so that many cancellations cannot hide a failure. */
  failedSchedules: { at: number; schedule: ScheduleView }[] = [];
  finishedSchedules: { at: number; schedule: ScheduleView }[] = [];

  constructor({ label, probe }: Registration, keepValues: boolean) {
    this.name = label;
    this.probe = probe;
    this.series = new Series(takeReading(probe));
    this.log = new TaskLog(label, keepValues);
  }

  tick(): void {
    this.series.add(takeReading(this.probe));
    this.log.tick();
  }

  threadLost({ threadId, kind, error, tasks }: ThreadLoss): void {
    const held = tasks.slice(0, 10).map(({ future, task }) => ({ id: future.id, name: task.name }));
    this.losses = withLatest(
      { at: epochMs(), threadId, kind, message: summarizeError(error), tasks: held },
      this.losses,
    );
  }

  scheduleEnded(facts: ScheduleFacts): void {
    const entry = { at: epochMs(), schedule: scheduleView(this.name, facts) };
    if (entry.schedule.error) this.failedSchedules = withLatest(entry, this.failedSchedules);
    else this.finishedSchedules = withLatest(entry, this.finishedSchedules);
  }
}

function withLatest<T>(latest: T, earlier: T[]): T[] {
  return [latest, ...earlier.slice(0, MOST_EVENTS - 1)];
}

export function coverageOf(histories: readonly ExecutorHistory[]): Coverage {
  return {
    settled: histories.reduce((total, { probe }) => total + settledIn(probe.meters), 0),
    kept: histories.reduce((total, { log }) => total + log.records.size, 0),
    sampling: histories.some(({ log }) => log.sampling),
  };
}
