// Puts a process together as it was at some time, from whatever tracks and files hold parts of it.
import { DEFAULT_EXECUTOR_SAMPLE, type ExecutorSnapshot, type HealthWarning, withDefaults } from '@forkline/facts';
import { DEFAULT_EXCERPT, type ExecutorExcerpt } from '../excerpt.js';
import type { ExecutorHistory } from '../executor-history.js';
import { ABOUT_OTHERS, type Incident, IncidentLog } from '../incidents.js';
import { ProcessHistory } from '../process-history.js';
import { type Step, settledIn } from '../step.js';
import { FULL_LOG } from '../task-log.js';
import type { RecordedEvents, RecordedState } from './format.js';
import { hangWarning } from './hang.js';
import type { Meter } from './meter.js';
import type { Contents, StateLine } from './reader.js';

/** A process whose next state is this much overdue is blocked, or gone if there is none. */
const OVERDUE_MS = 2_000;
/** A longer step is from a track that has only examples of tasks. */
const LONGEST_FULL_STEP_MS = 5_000;

const DEFAULT_STATE = {
  process: DEFAULT_EXCERPT.process,
  warnings: DEFAULT_EXCERPT.warnings,
  standing: DEFAULT_EXCERPT.standing,
  executors: [DEFAULT_EXECUTOR_SAMPLE.snapshot],
};

export interface Replay {
  readonly state: 'live' | 'blocked' | 'gone';
  readonly history: ProcessHistory;
}

/** The last time that a process is known to have been there. A hang may put that long after its last state. */
export function lastTimeIn(contents: readonly Contents[]): number {
  const times = contents.flatMap(({ states, hang }) => [hang?.at ?? 0, ...states.map(({ at }) => at)]);
  return times.reduce((latest, at) => Math.max(latest, at), 0);
}

/** Steps that do not overlap, oldest first. A long one gives way to shorter ones only if they fill it. */
export function stitched(steps: readonly Step[]): Step[] {
  const chosen: Step[] = [];
  for (const step of steps.toSorted((a, b) => a.to - b.to || b.from - a.from)) {
    const first = chosen.findLastIndex(({ from }) => from < step.from) + 1;
    const end = chosen.slice(first).reduce((at, { from, to }) => (from === at ? to : Number.NaN), step.from);
    if (end !== step.to && step.to > (chosen[first - 1]?.to ?? 0)) chosen.splice(first, Infinity, step);
  }
  return chosen;
}

/** Each of the events up to `untilAt` once, oldest first. Of two with one key, the later in `events` stays. */
function distinct<Event extends { sampledAt: number }>(
  events: Event[],
  untilAt: number,
  keyOf: (event: Event) => unknown,
): Event[] {
  const earlier = events.filter(({ sampledAt }) => sampledAt <= untilAt);
  const byKey = new Map(earlier.map((event) => [`${event.sampledAt} ${keyOf(event)}`, event]));
  return [...byKey.values()].sort((a, b) => a.sampledAt - b.sampledAt);
}

function* executorsOf(contents: readonly Contents[], state: RecordedState, meter: Meter): Iterable<ExecutorExcerpt> {
  const untilAt = state.process.at;
  type Parts = { snapshot?: ExecutorSnapshot; events: RecordedEvents['executors']; tasks: Contents['tasks'] };
  const byId = new Map<number, Parts>(state.executors.map((it) => [it.id, { snapshot: it, events: [], tasks: [] }]));
  for (const events of contents.flatMap(({ events }) => events.flatMap(({ executors }) => executors))) {
    if (!byId.get(events.id)?.events.push(events)) byId.set(events.id, { events: [events], tasks: [] });
  }
  for (const line of contents.flatMap(({ tasks }) => tasks)) byId.get(line.of)?.tasks.push(line);

  for (const [id, { snapshot: present, events, tasks: lines }] of byId) {
    const all = <Key extends 'steps' | 'losses' | 'endedSchedules'>(key: Key): ExecutorExcerpt[Key] =>
      events.flatMap((it): unknown[] => it[key]) as never;
    const steps = stitched(all('steps').filter(({ to }) => to <= untilAt));
    const last = events.find(({ last }) => last && last.at <= untilAt)?.last;
    if (!present && !last && steps.length === 0) continue;
    const unseen = (): unknown => ({ id, name: events[0].name, state: 'terminated', at: steps.at(-1)?.to });
    const snapshot = present ?? last ?? withDefaults(unseen(), DEFAULT_EXECUTOR_SAMPLE.snapshot, meter.onFill);
    // The finest track says how many tasks a record stands for.
    const records = lines.flatMap((line) => line.tasks).sort((a, b) => a.standsFor - b.standsFor);
    const tasks = distinct(records, untilAt, ({ row }) => row.id).sort(
      (a, b) => a.sampledAt - b.sampledAt || (a.row.endedAt ?? 0) - (b.row.endedAt ?? 0),
    );
    const thinned = steps.findLast(({ from, to, figures }) => to - from > LONGEST_FULL_STEP_MS && settledIn(figures));
    const wholeFrom = tasks.find(({ standsFor }) => standsFor > 0)?.row.endedAt ?? snapshot.at;
    const lacksUntilAt = tasks.length < settledIn(snapshot.stats) ? Math.max(wholeFrom, thinned?.to ?? 0) : 0;
    yield {
      snapshot: { ...snapshot, sampledUntilAt: Math.max(snapshot.sampledUntilAt ?? 0, lacksUntilAt) || null },
      steps,
      tasks,
      losses: distinct(all('losses'), untilAt, ({ threadId }) => threadId),
      endedSchedules: distinct(all('endedSchedules'), untilAt, ({ schedule }) => schedule.id),
    };
  }
}

/** The incidents as they were known at a time. */
function incidentsAt(contents: readonly Contents[], at: number): Incident[] {
  const log = new IncidentLog(Infinity);
  for (const { incidents } of contents.flatMap(({ events }) => events)) for (const it of incidents) log.add(it);
  return log
    .all()
    .filter(({ raisedAt }) => raisedAt <= at)
    .map((it) => ((it.untilAt ?? 0) > at ? { ...it, untilAt: null, isOver: false } : it))
    .sort((a, b) => a.raisedAt - b.raisedAt);
}

/** The warnings of a state, less those that have ended since and with those that have begun. */
function warningsSince({ process, warnings, standing }: RecordedState, incidents: Incident[]): HealthWarning[] {
  const ended = incidents.filter(({ untilAt }) => untilAt !== null && untilAt > process.at);
  const begun = incidents.filter(({ raisedAt, untilAt }) => raisedAt > process.at && untilAt === null);
  return [
    ...[...warnings, ...standing.outside].filter(({ id }) => !ended.some((incident) => incident.id === id)),
    ...begun.map(({ raisedAt: _, untilAt: __, isOver: ___, changedAt: ____, ...warning }) => warning),
  ];
}

/** Whether the process let a state become overdue at that time. */
function isSilentAt(lines: StateLine[], time: number): boolean {
  return lines.some(({ at, afterAt, intervalMs }, index) => {
    return at > time && time - (afterAt ?? lines[index - 1]?.at ?? at) > intervalMs + OVERDUE_MS;
  });
}

/**
 * Returns what a monitor would have known of a process at a time, or `undefined` before its first state. It yields now and
 * then, so that the caller can pause.
 */
export function* replay(
  contents: readonly Contents[],
  time: number,
  meter: Meter,
): Generator<void, Replay | undefined> {
  const lines = contents.flatMap(({ states }) => states).sort((a, b) => a.at - b.at || b.intervalMs - a.intervalMs);
  const line = lines.findLast(({ at }) => at <= time);
  if (!line) return undefined;
  const state: RecordedState = withDefaults(meter.parse(JSON.stringify(line.state)), DEFAULT_STATE, meter.onFill);
  const incidents = incidentsAt(contents, time);
  const warnings = warningsSince(state, incidents);
  const hang = contents.find((it) => it.hang)?.hang;
  const hangs = hang && line === lines.findLast(({ at }) => at <= hang.at);
  if (hangs) warnings.unshift(hangWarning(hang));

  const executors: ExecutorExcerpt[] = [];
  for (const executor of executorsOf(contents, state, meter)) {
    executors.push(executor);
    yield;
  }
  const history = new ProcessHistory(state.process, FULL_LOG, Infinity);
  const heaps = contents.flatMap(({ events }) => events.flatMap((it) => it.heaps)).filter(({ at }) => at <= line.at);
  history.merge({
    untilAt: line.at,
    process: state.process,
    warnings: warnings.filter(({ rule }) => !ABOUT_OTHERS.includes(rule)),
    standing: { ...state.standing, outside: warnings.filter(({ rule }) => ABOUT_OTHERS.includes(rule)) },
    executors: executors.map((executor) => ({ ...executor, steps: [], tasks: [] })),
    heaps: heaps.sort((a, b) => a.at - b.at),
    incidents,
  });
  const byId = new Map(history.all().map((executor) => [executor.snapshot.id, executor]));
  for (const { snapshot, steps, tasks } of executors) {
    const { series, log } = byId.get(snapshot.id) as ExecutorHistory;
    for (const step of steps) yield series.add(step);
    for (const task of tasks) yield log.add(task);
  }
  if (time > lastTimeIn(contents) + (state.standing.hasExited ? 0 : OVERDUE_MS)) return { state: 'gone', history };
  const isBlocked = (hangs && time > Math.min(hang.from, line.at) + line.intervalMs) || isSilentAt(lines, time);
  return { state: isBlocked ? 'blocked' : 'live', history };
}
