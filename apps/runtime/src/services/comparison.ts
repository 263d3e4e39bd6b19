import { compareTasks, type Totals, totalsOf } from '@forkline/history';
import { type CompareQuery, type Selection, type Side, WEEK_MS } from '../api/inputs.js';
import { notFound } from '../api/refusals.js';
import { type Member, type Processes, scopeOver } from '../processes/scope.js';
import type { ComparedSide, ComparisonView } from '../views/index.js';

interface Measured {
  side: ComparedSide;
  totals: Totals;
}

const historiesOf = (members: readonly Member[]): Member['history'][] => members.map(({ history }) => history);

async function ofRelease(processes: Processes, selection: Selection, release: string): Promise<Measured> {
  const all = historiesOf((await scopeOver(processes, { ...selection, windowMs: WEEK_MS })).members);
  const histories = all.filter(({ snapshot }) => snapshot.info.release === release);
  if (histories.length === 0) {
    const known = [...new Set(all.flatMap(({ snapshot }) => snapshot.info.release ?? []))].join(', ') || 'none';
    throw notFound(`No process of the last week had the release "${release}". On record: ${known}.`);
  }
  const from = Math.min(...histories.map(({ snapshot }) => snapshot.info.startedAt));
  const to = Math.max(...histories.map(({ snapshot }) => snapshot.at));
  return { side: { from, to, processes: histories.length }, totals: totalsOf(histories) };
}

/** Counts by task name only ever rise, so a range is the state at its end less the state at its start. */
async function ofRange(processes: Processes, { process }: Selection, from: number, to: number): Promise<Measured> {
  const { at: now, moment } = await scopeOver(processes, {});
  if (!moment.recorded) throw notFound('To compare two times, start the monitor with the option record.');
  const start = await scopeOver(processes, { at: Math.min(Math.max(from, moment.recorded.from), now - 1) });
  const windowMs = Math.min(to, now) - from;
  const end = await scopeOver(processes, { process, at: to < now ? to : undefined, windowMs });
  const histories = historiesOf(end.members).filter(({ snapshot }) => snapshot.at > from);
  const bootIds = histories.map(({ snapshot }) => snapshot.info.bootId);
  const earlier = historiesOf(start.members).filter(
    ({ snapshot: { info } }) => info.startedAt < from && bootIds.includes(info.bootId),
  );
  // Old history is thin, so the nearest states may be from some minutes before the times that were asked for.
  const times = (some: Member['history'][]): number[] => some.map(({ snapshot }) => snapshot.at);
  const side = {
    from: Math.min(start.at, ...times(earlier)),
    to: histories.length > 0 ? Math.max(...times(histories)) : end.at,
    processes: histories.length,
  };
  return { side, totals: totalsOf(histories, earlier) };
}

export async function compare(processes: Processes, query: CompareQuery): Promise<ComparisonView> {
  const selection = { process: query.process, at: query.at };
  const measure = (side: Side): Promise<Measured> =>
    'release' in side
      ? ofRelease(processes, selection, side.release)
      : ofRange(processes, selection, side.from, side.to);
  const baseline = await measure(query.baseline);
  const candidate = await measure(query.candidate);
  return { baseline: baseline.side, candidate: candidate.side, tasks: compareTasks(baseline.totals, candidate.totals) };
}
