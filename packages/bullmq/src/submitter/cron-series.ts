import type { Outcome, ScheduledFuture } from '@forkline/core';
import { type CronTimes, cronTimes, now } from '@forkline/core/backend';

const RUN_ID = /^repeat:(.+):(\d+)$/;

/** The id of the schedule that made a job, if one did. */
export function seriesIdOf(jobId: string): string | undefined {
  return jobId.startsWith('repeat:') ? RUN_ID.exec(jobId)?.[1] : undefined;
}

/** What a submitter knows of a BullMQ job scheduler. The workers make its runs, each a job of its own. */
export class CronSeries {
  readonly pattern: string;
  readonly timeZone: string;
  /** The ids of runs that are due or under way. */
  readonly openRuns = new Set<string>();
  lastRunAt = 0;
  lastLagMs = 0;
  lastOutcome: Outcome | undefined;
  readonly #times: CronTimes;
  readonly #future: ScheduledFuture<unknown>;

  /** Throws if the expression or the zone is wrong. */
  constructor(future: ScheduledFuture<unknown>, pattern: string, timeZone: string) {
    this.#times = cronTimes(pattern, timeZone);
    this.#future = future;
    this.pattern = pattern;
    this.timeZone = timeZone;
    this.#lookAhead();
  }

  runStarted(runId: string): void {
    this.openRuns.add(runId);
    this.lastRunAt = now();
    this.lastLagMs = Math.max(0, Date.now() - Number(RUN_ID.exec(runId)?.[2]));
    this.#lookAhead();
  }

  runEnded(runId: string, outcome: Outcome): void {
    this.openRuns.delete(runId);
    this.lastOutcome = outcome;
    this.#future._runs++;
  }

  #lookAhead(): void {
    this.#future._due = { onWallClock: true, at: this.#times(Date.now()) ?? this.#future._due.at };
  }
}
