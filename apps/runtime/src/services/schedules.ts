import type { ExecutorHistory, ProcessHistory } from '@forkline/history';
import type { AnyExecutor } from '../api/inputs.js';
import { executorsOn, type Scope } from '../processes/scope.js';
import type { SchedulePage, ScheduleView } from '../views/index.js';
import { askEach } from './ask.js';

export const MOST_LISTED = 200;

export function isLiveSchedule({ state }: ScheduleView): boolean {
  return state === 'scheduled' || state === 'running';
}

/** The last to end first. */
export function endedSchedules(executors: ExecutorHistory[]): ScheduleView[] {
  return executors
    .flatMap((executor) => executor.endedSchedules)
    .sort((a, b) => b.sampledAt - a.sampledAt)
    .map(({ schedule }) => schedule);
}

function pageOfCopy(history: ProcessHistory, name: string | undefined, withLive: boolean): SchedulePage {
  const executors = executorsOn(history, name);
  const snapshots = withLive ? executors.map(({ snapshot }) => snapshot) : [];
  return {
    at: history.snapshot.at,
    schedules: [...snapshots.flatMap(({ schedules }) => schedules), ...endedSchedules(executors)],
    truncated: snapshots.some(({ moreSchedules }) => moreSchedules),
  };
}

export async function listSchedules(scope: Scope, query: AnyExecutor): Promise<SchedulePage> {
  const members = [...new Set(scope.onRecord(query.executor).map(({ member }) => member))];
  const pages = await askEach(members, 'schedules.list', query, (member) =>
    pageOfCopy(member.history, query.executor, scope.present.includes(member)),
  );
  const all = pages.flatMap(({ member, answer }) => answer.schedules.map((schedule) => scope.tag(member, schedule)));
  const live = all.filter(isLiveSchedule).sort((a, b) => (a.nextRunAt ?? 0) - (b.nextRunAt ?? 0));
  const ended = all.filter((schedule) => !isLiveSchedule(schedule));
  return {
    at: scope.at,
    schedules: [...live.slice(0, MOST_LISTED), ...ended.slice(0, MOST_LISTED)],
    truncated: live.length > MOST_LISTED || pages.some(({ answer }) => answer.truncated),
  };
}
