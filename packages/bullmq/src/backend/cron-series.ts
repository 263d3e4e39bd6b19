import type { Outcome, ScheduledFuture } from '@forkline/core';
import { type CronTimes, cronTimes, now } from '@forkline/core/support';

/** What a submitter knows of a BullMQ job scheduler. The workers make its runs, each a job of its own. */
export class CronSeries {
  readonly pattern: string;
  /** Undefined for one that was stored with none, which each process reads in its own. */
  readonly timeZone: string | undefined;
  readonly times: CronTimes;
  /** The ids of runs that are due or under way. */
  readonly openRuns = new Set<string>();
  /** The time of the first run that is not known to have started, if there is one. It may have passed. */
  pendingEpochMs: number | undefined;
  /** Who made it here. One that was only found has none. */
  readonly makers: string[] = [];
  lastRunAt = 0;
  lastLagMs = 0;
  lastOutcome: Outcome | undefined;
  readonly #future: ScheduledFuture<unknown>;

  /** Throws if the expression or the zone is wrong. */
  constructor(future: ScheduledFuture<unknown>, pattern: string, timeZone: string | undefined, isStored = false) {
    this.times = cronTimes(pattern, timeZone, isStored);
    this.#future = future;
    this.pattern = pattern;
    this.timeZone = timeZone;
    this.expect(this.times(Date.now()));
  }

  get hasTimesLeft(): boolean {
    return this.times(Date.now()) !== undefined;
  }

  /** Takes the time of the pending run. */
  expect(epochMs: number | undefined): void {
    this.pendingEpochMs = epochMs;
    if (epochMs !== undefined) this.#future._due = { onWallClock: true, at: epochMs };
  }

  runStarted(runId: string, dueEpochMs: number): void {
    this.openRuns.add(runId);
    this.lastRunAt = now();
    this.lastLagMs = Math.max(0, Date.now() - dueEpochMs);
    this.expect(this.times(Math.max(Date.now(), dueEpochMs)));
  }

  runEnded(runId: string, outcome: Outcome): void {
    this.openRuns.delete(runId);
    this.lastOutcome = outcome;
    this.#future._runs++;
  }
}
