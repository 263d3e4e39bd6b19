// What the doctor says of some histories, as the plain data that `--json` prints.
import type { HealthWarning } from '@forkline/facts';
import { Durations, type ExecutorHistory, utilisationOf } from '@forkline/history';
import { listed } from '@forkline/history/words';
import { groupBy, type Member } from '../processes/scope.js';
import { sum } from '../services/sums.js';
import type { Compared } from './baseline.js';
import type { Ending } from './program.js';

export interface ReportedWarning extends HealthWarning {
  /** `null` if it stood to the end. */
  untilAt: number | null;
  /** The pids of the processes in which it arose. */
  pids: number[];
}

export interface ExecutorRow {
  name: string;
  /** For threads that Forkline did not make, their library, or `Worker`. */
  kind: string;
  /** The application's line that made such threads. */
  madeAt: string | null;
  /** The most that it had at once, added up over the processes. */
  threads: number;
  /** The share of its threads' time. */
  busy: number;
  /** At the end. */
  queued: number | null;
}

export interface ThreadRow {
  pid: number;
  /** 0 for the main thread. */
  threadId: number;
  executor: string | null;
  cpuMs: number | null;
  heapUsedBytes: number | null;
  /** For the main thread: the longest that its event loop stood still, if that was long enough to be noted. */
  longestStallMs: number | null;
}

export interface TaskNameRow {
  name: string;
  executor: string;
  succeeded: number;
  failed: number;
  cancelled: number;
  totalRunMs: number;
  runP50Ms: number | null;
  runP99Ms: number | null;
  waitP99Ms: number | null;
}

export interface Report extends Partial<Compared> {
  status: 'healthy' | 'degraded' | 'unhealthy';
  from: number;
  to: number;
  processes: number;
  /** `null` for a recording. */
  program: (Ending & { failed: boolean }) | null;
  /** The worst first. */
  warnings: ReportedWarning[];
  /** What could not be seen or read, in sentences. */
  notes: string[];
  executors: ExecutorRow[];
  /** Those that were alive at the end. */
  threads: ThreadRow[];
  /** Those that took most time first. */
  tasks: TaskNameRow[];
}

function warningsOf(members: readonly Member[], to: number): ReportedWarning[] {
  const all = members.flatMap(({ history }) => {
    const incidents = history.incidents.all().map(({ raisedAt, isOver, changedAt, ...warning }) => warning);
    // Those that stand come in their latest words. A hang is only among them, as the process could note no incident.
    const standing = history.warnings.map((warning) => {
      const { sinceAt } = incidents.findLast(({ id, untilAt }) => id === warning.id && untilAt === null) ?? warning;
      return { ...warning, sinceAt, untilAt: null };
    });
    const past = incidents.filter(({ id, untilAt }) => untilAt !== null || !standing.some((it) => it.id === id));
    const pids = [history.snapshot.info.pid];
    return [...standing, ...past].map((warning) => ({ ...warning, pids }));
  });
  const lastedMs = ({ sinceAt, untilAt }: ReportedWarning): number => (untilAt ?? to) - sinceAt;
  const worstFirst = (a: ReportedWarning, b: ReportedWarning): number =>
    Number(b.severity === 'critical') - Number(a.severity === 'critical') ||
    Number(a.guess) - Number(b.guess) ||
    Number(b.frames.length > 0) - Number(a.frames.length > 0) ||
    lastedMs(b) - lastedMs(a);
  // The workers of a cluster all have the same trouble, and a trouble may come back.
  const placeOf = ({ frames }: HealthWarning): string => {
    const frame = frames.find(({ library }) => !library);
    return `${frame?.url} ${frame?.functionName}`;
  };
  const merged = [...groupBy(all.sort(worstFirst), (it) => `${it.rule} ${it.executor} ${placeOf(it)}`).values()].map(
    (same) => ({ ...same[0], pids: [...new Set(same.flatMap(({ pids }) => pids))] }),
  );
  const isSymptom = ({ rule, executor, severity }: HealthWarning): boolean =>
    severity !== 'critical' && merged.some((cause) => cause.executor === executor && cause.explains.includes(rule));
  return merged.filter((warning) => !isSymptom(warning));
}

function executorRow(name: string, parts: ExecutorHistory[], spanMs: number): ExecutorRow {
  const stats = parts.map(({ snapshot }) => snapshot.stats);
  const { foreign } = parts[0].snapshot;
  return {
    name,
    kind: foreign ? (foreign.library ?? 'Worker') : stats[0].kind,
    madeAt: foreign?.madeAt ? `${foreign.madeAt.shortUrl}:${foreign.madeAt.line}` : null,
    threads: sum(stats, ({ largestPoolSize }) => largestPoolSize),
    busy: sum(parts, ({ series }) => utilisationOf(series.total(spanMs))) / parts.length,
    queued: stats.some(({ queued }) => queued === null) ? null : sum(stats, ({ queued }) => queued ?? 0),
  };
}

function taskRows(executor: string, parts: ExecutorHistory[]): TaskNameRow[] {
  const figures = parts.flatMap(({ snapshot }) => snapshot.taskNames);
  return [...groupBy(figures, ({ name }) => name)].map(([name, same]) => {
    const [run, wait] = (['run', 'wait'] as const).map((metric) => Durations.of(...same.map((it) => it[metric])));
    return {
      name,
      executor,
      succeeded: sum(same, ({ succeeded }) => succeeded),
      failed: sum(same, ({ failed }) => failed),
      cancelled: sum(same, ({ cancelled }) => cancelled),
      totalRunMs: run.sumMs,
      runP50Ms: run.quantile(0.5),
      runP99Ms: run.quantile(0.99),
      waitP99Ms: wait.quantile(0.99),
    };
  });
}

function threadRows({ history }: Member): ThreadRow[] {
  const { info, main } = history.snapshot;
  const { pid } = info;
  const longestStallMs = Math.max(0, ...main.stalls.map(({ longestMs }) => longestMs)) || null;
  const others = history.live().flatMap(({ name: executor, snapshot }) =>
    snapshot.threads.map(({ threadId, cpuMs, heapUsedBytes }) => {
      return { pid, threadId, executor, cpuMs, heapUsedBytes, longestStallMs: null };
    }),
  );
  const { heapUsedBytes } = main.vitals;
  return [{ pid, threadId: 0, executor: null, cpuMs: null, heapUsedBytes, longestStallMs }, ...others];
}

function unseenIn(executors: ExecutorHistory[]): string[] {
  const blind = executors.filter(({ snapshot: { foreign } }) => foreign && !foreign.seesTasks);
  const names = [...new Set(blind.map(({ name }) => `"${name}"`))];
  return names.length > 0 ? [`Not seen: the tasks of ${listed(names)}. Those threads are judged by their load.`] : [];
}

export function reportOf(
  members: readonly Member[],
  { from, to, problems }: { from: number; to: number; problems: string[] },
  ending: Ending | null,
): Report {
  const warnings = warningsOf(members, to);
  const executors = members.flatMap(({ history }) => history.all());
  const byName = [...groupBy(executors, ({ name }) => name)];
  return {
    status: warnings.length === 0 ? 'healthy' : warnings[0].severity === 'critical' ? 'unhealthy' : 'degraded',
    from,
    to,
    processes: members.length,
    program: ending && { ...ending, failed: ending.stoppedBy === null && ending.exitCode !== 0 },
    warnings,
    notes: [...problems, ...unseenIn(executors)],
    executors: byName.map(([name, parts]) => executorRow(name, parts, to - from)),
    threads: members.flatMap(threadRows),
    tasks: byName.flatMap(([name, parts]) => taskRows(name, parts)).sort((a, b) => b.totalRunMs - a.totalRunMs),
  };
}
