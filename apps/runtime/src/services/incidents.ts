import { ABOUT_OTHERS } from '@forkline/history';
import type { IncidentQuery, WindowQuery } from '../api/inputs.js';
import { groupBy, type Scope } from '../processes/scope.js';
import type { IncidentView, StartView } from '../views/index.js';

/** Of the reports of one trouble that overlap, the first. */
function withoutEchoes(incidents: IncidentView[]): IncidentView[] {
  const reports = incidents.filter(({ rule }) => ABOUT_OTHERS.includes(rule)).sort((a, b) => a.raisedAt - b.raisedAt);
  const echoes = new Set<IncidentView>();
  for (const group of groupBy(reports, ({ id }) => id).values()) {
    let untilAt = 0;
    for (const report of group) {
      if (report.raisedAt < untilAt) echoes.add(report);
      else untilAt = report.untilAt ?? Infinity;
    }
  }
  return incidents.filter((incident) => !echoes.has(incident));
}

export function listIncidents(scope: Scope, { windowMs, limit }: IncidentQuery): IncidentView[] {
  const all = scope.members.flatMap((member) => {
    const { at, info } = member.history.snapshot;
    return member.history.incidents.all().map(({ isOver: _, changedAt: __, ...incident }) => {
      const endedWithProcess = incident.untilAt === null && member.state === 'gone';
      const untilAt = endedWithProcess ? at : incident.untilAt;
      return scope.tag(member, { ...incident, untilAt, endedWithProcess, release: info.release });
    });
  });
  return withoutEchoes(all)
    .filter(({ untilAt }) => (untilAt ?? Infinity) > scope.at - windowMs)
    .sort((a, b) => b.sinceAt - a.sinceAt)
    .filter(({ untilAt }, index) => index < limit || untilAt === null);
}

/** In a rolling restart, a process goes on for a while beside its successor. */
const HANDOVER_MS = 60_000;

/** The processes that lived in the window, newest first. */
export function listStarts(scope: Scope, { windowMs }: WindowQuery): StartView[] {
  const lives = scope.members
    .map(({ name, state, history: { snapshot, standing } }) => {
      const { bootId, release, startedAt } = snapshot.info;
      return { name, bootId, state, hasExited: standing.hasExited, release, startedAt, lastSeenAt: snapshot.at };
    })
    .sort((a, b) => a.startedAt - b.startedAt);
  const ends = lives.flatMap(({ state, lastSeenAt }) => (state === 'gone' ? lastSeenAt : [])).sort((a, b) => a - b);
  const starts = lives.map((life, index): StartView => {
    const ownEnd = life.state === 'gone' ? ends.indexOf(life.lastSeenAt) : -1;
    const replaced = index > 0 ? ends.findIndex((at, end) => end !== ownEnd && at < life.startedAt + HANDOVER_MS) : -1;
    if (replaced >= 0) ends.splice(replaced, 1);
    const isNew = index > 0 && life.release !== null && life.release !== lives[index - 1].release;
    return { ...life, kind: isNew ? 'release' : replaced >= 0 ? 'restart' : 'start' };
  });
  return starts.filter(({ state, lastSeenAt }) => state !== 'gone' || lastSeenAt > scope.at - windowMs).reverse();
}
