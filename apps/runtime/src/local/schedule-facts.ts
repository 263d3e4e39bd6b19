import type { ExecutorProbe, ScheduleFacts } from '@forkline/core/observe';
import type { ScheduleView } from '@forkline/facts';
import { describeError, preview, shortened } from './describe.js';
import { take } from './take.js';
import { workloadTasks } from './task-facts.js';
import { epochMsOrNull, exactMs } from './times.js';

/** Each sample lists the schedules again. */
const argumentTexts = new WeakMap<object, string>();

function argumentText({ future, task }: ScheduleFacts): string {
  if (!argumentTexts.has(future)) argumentTexts.set(future, shortened(preview(task.args), 200));
  return argumentTexts.get(future) as string;
}

export function scheduleView(
  { name: executor, keepValues }: { name: string; keepValues: boolean },
  schedule: ScheduleFacts,
): ScheduleView {
  const withValues = keepValues || workloadTasks.has(schedule.task);
  const { future } = schedule;
  const state = future.state;
  const ended = state === 'succeeded' || state === 'failed' || state === 'cancelled';
  return {
    id: future.id,
    executor,
    name: schedule.task.name,
    args: withValues ? argumentText(schedule) : null,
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
    error: state === 'failed' ? describeError(future._result, withValues) : null,
  };
}

/** The first `count` live entries that an executor lists, soonest first. */
export function soonestSchedules(probe: ExecutorProbe, count: number): ScheduleFacts[] {
  return take(probe.schedules?.(), count).sort((a, b) => a.nextRunAt - b.nextRunAt);
}
