import { type ExecutorProbe, now } from '@forkline/core/backend';
import type { ExecutorStats } from '../views/index.js';
import { Durations, rounded } from './durations.js';

export const GAUGES = ['scheduled', 'queued', 'running', 'activeThreads', 'poolSize'] as const;
export const COUNTERS = ['submitted', 'succeeded', 'failed', 'cancelled', 'rejected', 'forks', 'steals'] as const;

type Figures = Record<(typeof GAUGES)[number] | (typeof COUNTERS)[number], number>;

/** An executor's running totals at one moment. */
export interface Reading {
  readonly at: number;
  readonly stats: ExecutorStats;
  readonly wait: Durations;
  readonly run: Durations;
  readonly lag: Durations;
  readonly busyMsByThread: ReadonlyMap<number, number>;
}

/** What an executor did between two readings: the highest of each gauge, and the rise of each counter. */
export interface Step {
  readonly from: number;
  readonly to: number;
  readonly figures: Readonly<Figures>;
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
  readonly busyMsByThread: ReadonlyMap<number, number>;
}

export const NO_THREADS: ReadonlyMap<number, number> = new Map();

export function takeReading(probe: ExecutorProbe): Reading {
  const meters = [...probe.meters.byTask.values()];
  return {
    at: now(),
    stats: probe.stats(),
    wait: Durations.of(...meters.map((meter) => meter.wait)),
    run: Durations.of(...meters.map((meter) => meter.run)),
    lag: Durations.of(probe.meters.scheduleLag),
    busyMsByThread: new Map(probe.threads().map((thread) => [thread.threadId, thread.busyMs])),
  };
}

export function stepBetween(before: Reading, after: Reading): Step {
  const figures = {} as Figures;
  for (const name of GAUGES) figures[name] = after.stats[name];
  for (const name of COUNTERS) figures[name] = Math.max(after.stats[name] - before.stats[name], 0);
  const busyMsByThread = new Map<number, number>();
  const elapsedMs = after.at - before.at;
  // Threads on other machines cannot be timed from here, so their hosts' last counts stand for the whole step.
  const isRemote = after.stats.kind === 'distributed';
  let busyMs = isRemote ? after.stats.activeThreads * elapsedMs : 0;
  for (const [threadId, total] of after.busyMsByThread) {
    const rise = total - (before.busyMsByThread.get(threadId) ?? 0);
    if (rise <= 0) continue;
    busyMsByThread.set(threadId, rise);
    busyMs += rise;
  }
  return {
    from: before.at,
    to: after.at,
    figures,
    queuedBefore: before.stats.queued,
    queuedAfter: after.stats.queued,
    queuedLowest: Math.min(before.stats.queued, after.stats.queued),
    busyMs,
    threadMs: (isRemote ? after.stats.poolSize : after.busyMsByThread.size) * elapsedMs,
    wait: after.wait.since(before.wait),
    run: after.run.since(before.run),
    lag: after.lag.since(before.lag),
    busyMsByThread: busyMs > 0 ? busyMsByThread : NO_THREADS,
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

function addByThread(a: ReadonlyMap<number, number>, b: ReadonlyMap<number, number>): ReadonlyMap<number, number> {
  if (a.size === 0 || b.size === 0) return a.size === 0 ? b : a;
  const sum = new Map(a);
  for (const [threadId, busyMs] of b) sum.set(threadId, busyMs + (sum.get(threadId) ?? 0));
  return sum;
}

export function settledIn(figures: { succeeded: number; failed: number; cancelled: number }): number {
  return figures.succeeded + figures.failed + figures.cancelled;
}

export function perSecond(count: number, step: Step): number {
  return step.to > step.from ? rounded((count * 1_000) / (step.to - step.from)) : 0;
}

/** The busy share of all threads, or of one. */
export function utilisationOf(step: Step, threadId?: number): number {
  const busyMs = threadId === undefined ? step.busyMs : (step.busyMsByThread.get(threadId) ?? 0);
  const availableMs = threadId === undefined ? step.threadMs : step.to - step.from;
  return availableMs > 0 ? Math.min(Math.round((busyMs / availableMs) * 1_000) / 1_000, 1) : 0;
}
