import { now } from '@forkline/core/backend';
import { lowerBoundOf } from '../history/durations.js';
import { epochMs } from '../history/times.js';
import { take } from '../take.js';
import { counted, lasting } from '../words.js';
import type { ExecutorRule } from './rule.js';

const MOST_SEARCHED = 1_000;

const lateSchedule: ExecutorRule = {
  name: 'late-schedule',
  check({ name, probe, series }, { lateScheduleMs, memoryMs }) {
    if (!probe.schedules) return undefined;
    const advice = {
      title: 'Late schedule',
      remedy: probe.sizing().paused
        ? 'The executor is paused. Resume it.'
        : 'Add threads, move long tasks to another executor, or lengthen a period that its runs exceed.',
    };
    const { running, queued } = probe.stats();
    const waiting = queued > 0 ? take(probe.unsettled(), running + 1).at(-1) : undefined;
    // Most tasks of a distributed executor were never scheduled, and a backlog of those is no late schedule.
    const wasDue = waiting && (!probe.remote || waiting.queuedAt > waiting.submittedAt);
    if (wasDue && waiting.future.state === 'queued' && now() - waiting.queuedAt >= lateScheduleMs) {
      const message = `${waiting.task.name} was due on "${name}" ${lasting(now() - waiting.queuedAt)} ago, and has not started.`;
      return { ...advice, message, taskId: waiting.future.id };
    }
    const { lag } = series.total(memoryMs);
    if ((lag.quantile(1) ?? 0) <= lateScheduleMs) return undefined;
    const late = take(probe.schedules(), MOST_SEARCHED).find(({ lastLagMs }) => lastLagMs >= lateScheduleMs);
    if (late) {
      const message = `The last run of ${late.task.name} on "${name}" started ${lasting(late.lastLagMs)} late.`;
      return { ...advice, message, scheduleId: late.future.id };
    }
    const atLeastMs = lowerBoundOf(lag.end - 1);
    if (atLeastMs < lateScheduleMs) return undefined;
    const message = `In the last ${lasting(memoryMs)}, a run on "${name}" started more than ${lasting(atLeastMs)} late.`;
    return { ...advice, message };
  },
};

/** A series that has stopped for good matters for longer than a passing event. */
const MEMORY_FACTOR = 10;

const scheduleFailed: ExecutorRule = {
  name: 'schedule-failed',
  check({ name, failedSchedules }, { memoryMs }) {
    const [latest] = failedSchedules;
    if (!latest || latest.at < epochMs() - MEMORY_FACTOR * memoryMs) return undefined;
    const { id, name: taskName, runs, error } = latest.schedule;
    return {
      title: 'Schedule ended by an error',
      message:
        `${taskName} will not run again on "${name}". After ${counted(runs, 'run')} it failed with ` +
        `${error?.name}: ${error?.message.slice(0, 200)}`,
      remedy: 'A run that throws ends its series. Catch the errors that it should outlive, and schedule it again.',
      scheduleId: id,
    };
  },
};

export const scheduleRules: ExecutorRule[] = [lateSchedule, scheduleFailed];
