import type { ExecutorProbe, ScheduleFacts } from '@forkline/core/backend';
import type { ScheduleView } from '@forkline/facts';
import { describeError } from './describe.js';
import { take } from './take.js';
import { epochMsOrNull, exactMs } from './times.js';

export function scheduleView(executor: string, schedule: ScheduleFacts): ScheduleView {
  const { future } = schedule;
  const state = future.state;
  const ended = state === 'succeeded' || state === 'failed' || state === 'cancelled';
  return {
    id: future.id,
    executor,
    name: schedule.task.name,
    kind: schedule.kind,
    state: ended ? state : schedule.nextRunAt > 0 ? 'scheduled' : 'running',
    periodMs: schedule.periodMs ?? null,
    cron: schedule.cron ?? null,
    timeZone: schedule.timeZone ?? null,
    nextRunAt: Number.isFinite(schedule.nextRunAt) ? epochMsOrNull(schedule.nextRunAt) : null,
    runs: schedule.runs,
    lastRunAt: epochMsOrNull(schedule.lastRunAt),
    lastOutcome: schedule.lastOutcome ?? null,
    lastLagMs: schedule.lastRunAt > 0 ? exactMs(schedule.lastLagMs) : null,
    error: state === 'failed' ? describeError(future._result) : null,
  };
}

/** The first `count` live entries that an executor lists, soonest first. */
export function soonestSchedules(probe: ExecutorProbe, count: number): ScheduleFacts[] {
  return take(probe.schedules?.(), count).sort((a, b) => a.nextRunAt - b.nextRunAt);
}
