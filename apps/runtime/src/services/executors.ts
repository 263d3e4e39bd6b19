import { type ForeignView, type StatsSnapshot, type ThreadSnapshot, unseenOf } from '@forkline/facts';
import { Durations, type Step, utilisationOf } from '@forkline/history';
import { groupBy, type Part, type Scope } from '../processes/scope.js';
import type {
  ExecutorDetail,
  ExecutorStats,
  ExecutorView,
  Rates,
  SizingView,
  TaskNameView,
  ThreadView,
} from '../views/index.js';
import { costView, topKeys } from './costs.js';
import { durationsIn, type PartStep, rateOf, sum, totalOf, utilisationIn } from './sums.js';

const RATE_SPAN_MS = 1_000;
/** A second holds too few of some events to give their rate. They are counted over the first span that has at most `most`. */
const SLOW_RATES = [
  { spanMs: 12_000, most: 12 },
  { spanMs: 3_000, most: 30 },
];
const PERCENTILE_SPAN_MS = 10_000;
const MOST_RUNNING_LISTED = 10;
const MOST_LOSSES_LISTED = 10;

type Figure = Exclude<keyof StatsSnapshot, 'name' | 'kind'>;

/** A figure is unknown where no process knows it. */
function statsOf(parts: Part[]): ExecutorStats {
  const stats = { ...parts[0].executor.snapshot.stats };
  for (const figure of Object.keys(stats) as Figure[]) {
    if (typeof stats[figure] === 'string') continue;
    if (parts.every(({ executor }) => executor.snapshot.stats[figure] === null)) continue;
    stats[figure] = totalOf(parts, figure, ({ executor }) => executor.snapshot.stats[figure] ?? 0);
  }
  return stats;
}

function sizingOf(parts: Part[]): SizingView {
  // Without Redis, a snapshot has the threads that were last heard of.
  const seeing = parts.filter(({ executor }) => executor.snapshot.remote?.connected !== false);
  const total = (name: 'coreThreads' | 'maxThreads'): number | null =>
    seeing.length > 0 ? totalOf(seeing, name, ({ executor }) => executor.snapshot.sizing[name]) : null;
  const queueCapacity = sum(parts, ({ executor }) => executor.snapshot.sizing.queueCapacity ?? Infinity);
  return {
    ...parts[0].executor.snapshot.sizing,
    coreThreads: total('coreThreads'),
    maxThreads: total('maxThreads'),
    queueCapacity: queueCapacity === Infinity ? null : queueCapacity,
  };
}

/** The last `spanMs` of each process. One that has stopped answering has no part in the rates of those that have not. */
function lately(parts: Part[], spanMs: number): PartStep[] {
  const live = parts.filter(({ member }) => member.state === 'live');
  return (live.length > 0 ? live : parts).map((part) => ({ ...part, step: part.executor.series.total(spanMs) }));
}

function ratesOf(parts: Part[]): Rates {
  const rate = (countOf: (figures: Step['figures']) => number): number => {
    const slow = SLOW_RATES.find(
      ({ spanMs, most }) => sum(lately(parts, spanMs), ({ step }) => countOf(step.figures)) <= most,
    );
    return rateOf(lately(parts, slow?.spanMs ?? RATE_SPAN_MS), countOf);
  };
  return {
    submitted: rate(({ submitted }) => submitted),
    completed: rate(({ succeeded, failed }) => succeeded + failed),
    failed: rate(({ failed }) => failed),
    rejected: rate(({ rejected }) => rejected),
    forks: rate(({ forks }) => forks),
    steals: rate(({ steals }) => steals),
  };
}

function foreignView(foreign: ForeignView): ExecutorView['foreign'] {
  const { restless: _, ...lasting } = foreign;
  return { ...lasting, unseen: unseenOf(foreign) };
}

/** The sum of `parts`, which have one name. */
export function executorView(scope: Scope, parts: Part[]): ExecutorView {
  const { name, stats, can, foreign } = parts[0].executor.snapshot;
  const areAll = (state: string): boolean => parts.every(({ executor }) => executor.snapshot.state === state);
  const [second, tenSeconds] = [lately(parts, RATE_SPAN_MS), lately(parts, PERCENTILE_SPAN_MS)];
  return {
    name,
    kind: stats.kind,
    state: areAll('shutting-down') ? 'shutting-down' : areAll('paused') ? 'paused' : 'running',
    stats: statsOf(parts),
    sizing: sizingOf(parts),
    foreign: foreign && foreignView(foreign),
    can,
    rates: ratesOf(parts),
    utilisation: utilisationIn(second),
    wait: durationsIn(tenSeconds, 'wait').percentiles(),
    run: durationsIn(tenSeconds, 'run').percentiles(),
    ...(scope.moment.several && {
      processes: parts.map(({ member }) => member.name),
      pausedIn: parts.filter(({ executor }) => executor.snapshot.state === 'paused').map(({ member }) => member.name),
    }),
  };
}

/** One view for each name. */
export function executorViews(scope: Scope): ExecutorView[] {
  return [...groupBy(scope.live(), ({ executor }) => executor.name).values()].map((parts) =>
    executorView(scope, parts),
  );
}

/** One row for each executor of each process. */
export function executorRows(scope: Scope): ExecutorStats[] {
  return scope.live().map((part) => scope.tag(part.member, statsOf([part])));
}

function threadView(scope: Scope, { member, executor }: Part, { busyMs: _, ...thread }: ThreadSnapshot): ThreadView {
  const oldest = thread.running.slice(0, MOST_RUNNING_LISTED);
  return scope.tag(member, {
    ...thread,
    utilisation: utilisationOf(executor.series.total(RATE_SPAN_MS), thread.threadId),
    running: oldest.map(({ row, interruptedAt }) => scope.tag(member, { ...row, interruptedAt })),
  });
}

function taskNameViews(parts: Part[]): TaskNameView[] {
  const all = parts.flatMap(({ executor }) => executor.snapshot.taskNames);
  return [...groupBy(all, ({ name }) => name)].map(([name, each]) => ({
    name,
    succeeded: sum(each, ({ succeeded }) => succeeded),
    failed: sum(each, ({ failed }) => failed),
    cancelled: sum(each, ({ cancelled }) => cancelled),
    wait: Durations.of(...each.map(({ wait }) => wait)).percentiles(),
    run: Durations.of(...each.map(({ run }) => run)).percentiles(),
    cost: costView(each.flatMap(({ costs }) => costs ?? [])),
  }));
}

export function executorDetail(scope: Scope, name: string): ExecutorDetail {
  const parts = scope.named(name);
  const snapshots = parts.map(({ executor }) => executor.snapshot);
  const losses = parts.flatMap(({ member, executor }) =>
    executor.losses.map(({ sampledAt: _, ...loss }) => scope.tag(member, loss)),
  );
  return {
    ...executorView(scope, parts),
    at: scope.at,
    threads: parts.flatMap((part) => part.executor.snapshot.threads.map((thread) => threadView(scope, part, thread))),
    taskNames: taskNameViews(parts),
    jobs: parts
      .flatMap(({ member, executor }) => executor.snapshot.jobs.map((job) => scope.tag(member, job)))
      .sort((a, b) => Number(a.endedAt !== null) - Number(b.endedAt !== null) || b.startedAt - a.startedAt),
    topKeys: topKeys(snapshots),
    threadsRecycled: sum(snapshots, ({ threadsRecycled }) => threadsRecycled),
    losses: losses.sort((a, b) => b.at - a.at).slice(0, MOST_LOSSES_LISTED),
    forkJoin: parts.length === 1 ? snapshots[0].forkJoin : null,
    remote: (snapshots.find(({ remote }) => remote?.connected) ?? snapshots[0]).remote,
    ...(scope.moment.several && {
      parts: parts.map((part) => ({ ...executorView(scope, [part]), process: part.member.name })),
    }),
  };
}
