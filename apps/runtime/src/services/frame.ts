import { unseenOf } from '@forkline/facts';
import { rounded } from '@forkline/history';
import type { Processes, Scope } from '../processes/scope.js';
import type { Frame, HealthView, ProcessRow, ProcessView } from '../views/index.js';
import { executorViews } from './executors.js';
import { sum } from './sums.js';

export function healthView(scope: Scope): HealthView {
  const isInScope = (process: string | undefined): boolean =>
    process === undefined || scope.members.some(({ name }) => name === process);
  const all = [
    ...scope.moment.warnings.filter(({ process }) => isInScope(process)),
    ...scope.present.flatMap((member) =>
      member.history.warnings.map((warning) =>
        scope.tag(member, scope.moment.several ? { ...warning, id: `${warning.id}@${member.name}` } : warning),
      ),
    ),
  ];
  const unseen = scope.live().flatMap(({ executor: { name, snapshot } }) => {
    const sentence = snapshot.foreign && unseenOf(snapshot.foreign);
    return sentence ? `"${name}": ${sentence}` : [];
  });
  const critical = all.filter(({ severity }) => severity === 'critical');
  return {
    status: critical.length > 0 ? 'unhealthy' : all.length > 0 ? 'degraded' : 'healthy',
    warnings: [...critical, ...all.filter(({ severity }) => severity !== 'critical')],
    ...(unseen.length > 0 && { unseen: [...new Set(unseen)] }),
  };
}

export function processRows({ moment }: Scope): ProcessRow[] {
  return moment.members.map(({ name, state, history, controls }) => ({
    name,
    state,
    ...history.snapshot.info,
    controls: history.snapshot.info.controls && controls !== undefined,
    hasExited: history.standing.hasExited,
    lastSeenAt: history.snapshot.at,
    isPrimary: history.snapshot.main.isPrimary,
    vitals: history.snapshot.main.vitals,
    executors: history.live().map((executor) => executor.name),
  }));
}

function vitalsOf({ present }: Scope): ProcessView {
  const all = present.map(({ history }) => history.snapshot.main.vitals);
  return {
    eventLoopDelayMs: Math.max(0, ...all.map(({ eventLoopDelayMs }) => eventLoopDelayMs)),
    cpuCores: rounded(sum(all, ({ cpuCores }) => cpuCores)),
    rssBytes: sum(all, ({ rssBytes }) => rssBytes),
    heapUsedBytes: sum(all, ({ heapUsedBytes }) => heapUsedBytes),
  };
}

export function frameOf(scope: Scope, bootId: string): Omit<Frame, 'intervalMs'> {
  const runs = scope.present.flatMap((member) => member.history.snapshot.runs.map((run) => scope.tag(member, run)));
  return {
    bootId,
    at: scope.at,
    health: healthView(scope),
    process: vitalsOf(scope),
    processes: processRows(scope),
    recording: scope.moment.recording,
    recordedFrom: scope.moment.recorded?.from ?? null,
    leftOut: scope.moment.recorded?.leftOutAt(scope.at) ?? null,
    executors: executorViews(scope),
    runs: runs.sort((a, b) => b.startedAt - a.startedAt),
    demo: scope.present.some(({ history }) => history.snapshot.demo),
  };
}

/** The frame of the present, which a page may then be frozen at. */
export function liveFrame(scope: Scope, { past, bootId }: Processes): Omit<Frame, 'intervalMs'> {
  past?.note(scope.moment);
  return frameOf(scope, bootId);
}
