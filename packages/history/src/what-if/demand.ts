// How much of a pool the arrivals ask for.
import { sum } from '../health/activity.js';
import type { Arrival, PoolModel } from './replay.js';

/** Arrivals are a flow, and not a burst, once they have gone on for this long with this share of them in each third. */
const FLOW = { leastMs: 2_000, leastShare: 0.25 };
/** Each try leaves this much of the time of the one before. */
const NARROWING = 0.8;

export type Limit = 'threads' | 'cores' | 'key';

export const spanOf = (tasks: readonly Arrival[]): number => (tasks.at(-1)?.at ?? 0) - (tasks[0]?.at ?? 0);

function isEven(tasks: readonly Arrival[]): boolean {
  const thirdMs = spanOf(tasks) / 3;
  const counts = [0, 0, 0];
  for (const { at } of tasks) counts[Math.min(Math.floor((at - tasks[0].at) / thirdMs), 2)]++;
  return Math.min(...counts) >= FLOW.leastShare * tasks.length;
}

/** The longest run of the latest arrivals that is a flow. A quiet time before it must not make it look light. */
export function flowIn(tasks: readonly Arrival[]): readonly Arrival[] | undefined {
  for (let latest = tasks; spanOf(latest) >= FLOW.leastMs; ) {
    if (isEven(latest)) return latest;
    const from = latest[0].at + (1 - NARROWING) * spanOf(latest);
    latest = latest.filter(({ at }) => at >= from);
  }
  return undefined;
}

/** What the pool has least of, and the least time in which that lets it do the work of `tasks`. */
export function bottleneck(pool: PoolModel, tasks: readonly Arrival[]): { limit: Limit; ms: number } {
  const byKey = new Map<string, number>();
  for (const { key, workMs } of tasks) if (key !== null) byKey.set(key, workMs + (byKey.get(key) ?? 0));
  const computeMs = sum(tasks.map(({ workMs, computing }) => workMs * computing));
  const workMs = sum(tasks.map((task) => task.workMs));
  const needs: { limit: Limit; ms: number }[] = [
    { limit: 'key', ms: Math.max(0, ...byKey.values()) },
    { limit: 'threads', ms: Math.max(workMs / pool.tasksPerThread, computeMs) / pool.maxThreads },
    { limit: 'cores', ms: computeMs / pool.cores },
  ];
  return needs.reduce((most, need) => (need.ms > most.ms ? need : most));
}
