import { DEFAULT_BUCKETS, type ExecutorSnapshot, type Peaks, withDefaults } from '@forkline/facts';
import { Durations, rounded } from './durations.js';

export const GAUGES = ['scheduled', 'queued', 'running', 'activeThreads', 'poolSize'] as const;
export const COUNTERS = ['submitted', 'succeeded', 'failed', 'cancelled', 'rejected', 'forks', 'steals'] as const;

type Figures = Record<(typeof GAUGES)[number] | (typeof COUNTERS)[number], number>;
type ByThread = Readonly<Record<number, number>>;

/**
 * What an executor did between two snapshots: the highest of each gauge, and the rise of each counter. Steps are stored
 * and sent as JSON, so a new field needs a value in `DEFAULT_STEP`.
 */
export interface Step {
  readonly from: number;
  readonly to: number;
  readonly figures: Readonly<Figures>;
  /** Whether its threads and its queue were out of sight throughout, so that their figures mean nothing. */
  readonly isBlind: boolean;
  readonly queuedBefore: number;
  readonly queuedAfter: number;
  readonly queuedLowest: number;
  readonly busyMs: number;
  /** The time that threads existed, added up. */
  readonly threadMs: number;
  readonly wait: Durations;
  readonly run: Durations;
  readonly lag: Durations;
  /** Only threads that were busy. */
  readonly busyMsByThread: ByThread;
}

const DEFAULT_STEP = {
  from: 0,
  to: 0,
  figures: Object.fromEntries([...GAUGES, ...COUNTERS].map((name) => [name, 0])) as Figures,
  isBlind: false,
  queuedBefore: 0,
  queuedAfter: 0,
  queuedLowest: 0,
  busyMs: 0,
  threadMs: 0,
  wait: DEFAULT_BUCKETS,
  run: DEFAULT_BUCKETS,
  lag: DEFAULT_BUCKETS,
  busyMsByThread: {},
} satisfies Record<keyof Step, unknown>;

/** A step from its JSON, which another release may have written. */
export function stepFrom(json: unknown, onFill?: () => void): Step {
  const step = withDefaults(json, DEFAULT_STEP, onFill);
  return { ...step, wait: Durations.of(step.wait), run: Durations.of(step.run), lag: Durations.of(step.lag) };
}

export function emptyStep(): Step {
  return stepFrom({});
}

function durationsIn({ taskNames }: ExecutorSnapshot, metric: 'wait' | 'run'): Durations {
  return Durations.of(...taskNames.map((figures) => figures[metric]));
}

export const NO_PEAKS: Peaks = { queued: 0, activeThreads: 0, waitMs: 0, runMs: 0 };

type SomePeaks = { [Name in keyof Peaks]?: number | null };

export function highestOf(a: Peaks, b: SomePeaks): Peaks {
  const highest = (name: keyof Peaks): number => Math.max(a[name], b[name] ?? 0);
  return {
    queued: highest('queued'),
    activeThreads: highest('activeThreads'),
    waitMs: highest('waitMs'),
    runMs: highest('runMs'),
  };
}

/**
 * Completes `peaks` by the counts of one moment. A glance reads the threads one after another, and may count two that
 * only took turns, so it stands in for their peak only where none was kept.
 */
export function withGlance(peaks: SomePeaks, glance: SomePeaks): Peaks {
  const highest = highestOf(highestOf(NO_PEAKS, peaks), glance);
  return { ...highest, activeThreads: peaks.activeThreads || highest.activeThreads };
}

export function stepBetween(before: ExecutorSnapshot, after: ExecutorSnapshot, peaks: Peaks = NO_PEAKS): Step {
  const figures = {} as Figures;
  for (const name of GAUGES) figures[name] = after.stats[name] ?? 0;
  for (const name of COUNTERS) figures[name] = Math.max(after.stats[name] - before.stats[name], 0);
  const busyMsBefore = new Map(before.threads.map(({ threadId, busyMs }) => [threadId, busyMs]));
  const busyMsByThread: Record<number, number> = {};
  const elapsedMs = after.at - before.at;
  // Threads on other machines cannot be timed from here, so their hosts' last counts stand for the whole step.
  let busyMs = after.remote ? figures.activeThreads * elapsedMs : 0;
  for (const { threadId, busyMs: total } of after.threads) {
    const rise = total - (busyMsBefore.get(threadId) ?? 0);
    if (rise <= 0) continue;
    busyMsByThread[threadId] = rise;
    busyMs += rise;
  }
  // A queue that has only just become known did not grow from nothing.
  const queuedBefore = before.stats.queued ?? figures.queued;
  const { queued, activeThreads, waitMs, runMs } = withGlance(peaks, figures);
  const livedMs = after.threads.reduce((total, { startedAt }) => total + Math.min(after.at - startedAt, elapsedMs), 0);
  return {
    from: before.at,
    to: after.at,
    figures: { ...figures, queued, activeThreads, poolSize: Math.max(figures.poolSize, activeThreads) },
    isBlind: after.stats.queued === null,
    queuedBefore,
    queuedAfter: figures.queued,
    queuedLowest: Math.min(queuedBefore, figures.queued),
    busyMs,
    threadMs: after.remote ? figures.poolSize * elapsedMs : livedMs,
    wait: durationsIn(after, 'wait').since(durationsIn(before, 'wait')).upTo(waitMs),
    run: durationsIn(after, 'run').since(durationsIn(before, 'run')).upTo(runMs),
    lag: Durations.of(after.scheduleLag).since(Durations.of(before.scheduleLag)),
    busyMsByThread,
  };
}

/** One step in place of two that are adjacent. */
export function joinSteps(first: Step, second: Step): Step {
  const figures = { ...first.figures };
  for (const name of GAUGES) figures[name] = Math.max(figures[name], second.figures[name]);
  for (const name of COUNTERS) figures[name] += second.figures[name];
  return {
    from: first.from,
    to: second.to,
    figures,
    isBlind: first.isBlind && second.isBlind,
    queuedBefore: first.queuedBefore,
    queuedAfter: second.queuedAfter,
    queuedLowest: Math.min(first.queuedLowest, second.queuedLowest),
    busyMs: first.busyMs + second.busyMs,
    threadMs: first.threadMs + second.threadMs,
    wait: first.wait.plus(second.wait),
    run: first.run.plus(second.run),
    lag: first.lag.plus(second.lag),
    busyMsByThread: addByThread(first.busyMsByThread, second.busyMsByThread),
  };
}

function addByThread(a: ByThread, b: ByThread): ByThread {
  const sum = { ...a };
  for (const threadId in b) sum[threadId] = b[threadId] + (sum[threadId] ?? 0);
  return sum;
}

/** For the distant past, where figures for each thread would multiply the size of a series by that of the pool. */
export function withoutThreads(step: Step): Step {
  return { ...step, busyMsByThread: {} };
}

export function settledIn(figures: { succeeded: number; failed: number; cancelled: number }): number {
  return figures.succeeded + figures.failed + figures.cancelled;
}

export function perSecond(count: number, step: Step): number {
  return step.to > step.from ? rounded((count * 1_000) / (step.to - step.from)) : 0;
}

export function busyShare(busyMs: number, availableMs: number): number {
  return availableMs > 0 ? Math.min(Math.round((busyMs / availableMs) * 1_000) / 1_000, 1) : 0;
}

/** The busy share of all threads, or of one. */
export function utilisationOf(step: Step, threadId?: number): number {
  if (threadId === undefined) return busyShare(step.busyMs, step.threadMs);
  return busyShare(step.busyMsByThread[threadId] ?? 0, step.to - step.from);
}
