import { LIVE_REACH_MS } from '@forkline/history';
import { type Archive, leftOutAt, type NamedProcess } from '../recording/archive.js';
import type { Recording } from '../recording/read.js';
import { isWorthShowing, type Moment, type Processes, type Recorded, type Wish } from './scope.js';

/** Wishes are rounded up to these, so that the queries of a page share one replay. */
const REACHES_MS = [1, 6, 24, 72, 168].map((hours) => hours * LIVE_REACH_MS);

export function reachOf({ windowMs = 0 }: Wish): number {
  return REACHES_MS.find((reachMs) => reachMs >= windowMs) ?? Infinity;
}

export function chosenBy({ process }: Wish, processes: readonly NamedProcess[]): NamedProcess | undefined {
  return processes.find(({ name, info }) => name === process || info.bootId === process);
}

/** What queries can find in a recording, beyond the members of their moment. */
export function recordedIn(archive: Archive, processes: readonly NamedProcess[]): Recorded {
  const tasks: Recorded['tasks'] = (search) =>
    archive.tasks(
      processes.filter(({ name }) => name === (search.process ?? name)),
      search,
    );
  return { from: processes[0].from, tasks, leftOutAt: (at) => leftOutAt(processes, at) };
}

/** The processes of a recording as they were at a time. */
export async function replayedMoment(
  archive: Archive,
  processes: readonly NamedProcess[],
  at: number,
  wish: Wish,
): Promise<Moment> {
  const span = { at, reachMs: reachOf(wish) };
  let all = await archive.members(processes, span, { chosen: chosenBy(wish, processes) });
  // Long after the end of one process and before the next, there is still the first to show.
  if (all.length === 0)
    all = await archive.members(processes, span, { chosen: processes.findLast((it) => it.from <= at) });
  const outside = all.flatMap(({ state, history }) => (state === 'live' ? history.standing.outside : []));
  return {
    at,
    members: all.filter(isWorthShowing),
    unborn: processes.filter(({ from }) => from > at - 1).map(({ name }) => name),
    several: processes.length > 1,
    warnings: [...new Map(outside.map((warning) => [warning.id, warning])).values()],
    recording: null,
    isReplayed: true,
    recorded: recordedIn(archive, processes),
  };
}

/** The processes of a recording, as they were at any moment of it. */
export async function recordedProcesses({ archive, processes, from, to, problems }: Recording): Promise<Processes> {
  async function momentFor(wish: Wish): Promise<Moment> {
    const moment = await replayedMoment(archive, processes, Math.min(Math.max(wish.at ?? to, from), to), wish);
    return { ...moment, recording: { from, to, problems: problems() } };
  }
  const end = await momentFor({});
  return {
    bootId: processes[0].info.bootId,
    refresh: async () => {},
    service: async () => end.members,
    moment: () => end,
    momentFor,
  };
}
