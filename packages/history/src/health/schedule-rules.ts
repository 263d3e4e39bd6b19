import { lowerBoundOf } from '../durations.js';
import { counted, lasting } from '../words.js';
import { hasFreeCore } from './advice.js';
import type { ExecutorRule } from './rule.js';

const lateSchedule: ExecutorRule = {
  name: 'late-schedule',
  check(executor, thresholds) {
    const { name, snapshot, series } = executor.history;
    const { lateScheduleMs, memoryMs } = thresholds;
    if (!snapshot.can.schedule) return undefined;
    const advice = {
      title: 'Late schedule',
      remedy:
        snapshot.state === 'paused'
          ? 'The executor is paused. Resume it.'
          : `${hasFreeCore(executor, thresholds) ? 'Add threads, move' : 'Move'} long tasks to another executor, or lengthen a period that its runs exceed.`,
    };
    const waiting = snapshot.waiting.find(({ row }) => row.state === 'queued');
    // Most tasks of a distributed executor were never scheduled, and a backlog of those is no late schedule.
    const wasDue = waiting && (!snapshot.remote || waiting.extras.history[0]?.state === 'scheduled');
    if (wasDue && waiting.row.waitMs >= lateScheduleMs) {
      const message = `${waiting.row.name} was due on "${name}" ${lasting(waiting.row.waitMs)} ago, and has not started.`;
      return { ...advice, message, taskId: waiting.row.id };
    }
    const { lag } = series.total(memoryMs);
    if ((lag.quantile(1) ?? 0) <= lateScheduleMs) return undefined;
    const late = snapshot.schedules.find(({ lastLagMs }) => (lastLagMs ?? 0) >= lateScheduleMs);
    if (late) {
      const message = `The last run of ${late.name} on "${name}" started ${lasting(late.lastLagMs ?? 0)} late.`;
      return { ...advice, message, scheduleId: late.id };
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
  check({ history: { name, snapshot, failedSchedules } }, { memoryMs }) {
    const [latest] = failedSchedules;
    if (!latest || latest.sampledAt < snapshot.at - MEMORY_FACTOR * memoryMs) return undefined;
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
