import type { ExecutorSnapshot, TaskCosts } from '@forkline/facts';
import { rounded } from '@forkline/history';
import { groupBy } from '../processes/scope.js';
import type { CostView, KeyView } from '../views/index.js';
import { sum } from './sums.js';

const MOST_KEYS = 10;

/** The means over the processes that run a task. A figure is unknown unless all of them know it. */
export function costView(each: TaskCosts[]): CostView | null {
  const tasks = sum(each, (costs) => costs.tasks);
  if (tasks === 0) return null;
  const mean = (field: keyof TaskCosts): number => sum(each, (costs) => costs[field] ?? 0) / tasks;
  const ifKnown = (field: keyof TaskCosts, ms: number): number | null =>
    each.every((costs) => costs[field] !== null) ? rounded(ms) : null;
  return {
    tasks,
    computeMs: ifKnown('computeMs', mean('computeMs')),
    coreWaitMs: ifKnown('coreWaitMs', mean('coreWaitMs')),
    waitingMs: ifKnown('computeMs', Math.max(0, mean('runMs') - mean('computeMs') - mean('coreWaitMs'))),
    copyMs: rounded(mean('mainCopyMs') + mean('threadCopyMs')),
    mainCopyMs: rounded(mean('mainCopyMs')),
    bytesIn: Math.round(mean('bytesIn')),
    bytesOut: Math.round(mean('bytesOut')),
  };
}

export function topKeys(snapshots: ExecutorSnapshot[]): KeyView[] {
  const all = snapshots.flatMap(({ keys }) => keys?.top ?? []);
  const merged = [...groupBy(all, ({ key }) => key)].map(([key, each]) => ({
    key,
    queued: sum(each, ({ queued }) => queued),
    oldestWaitMs: Math.max(...each.map(({ oldestWaitMs }) => oldestWaitMs)),
  }));
  return merged.sort((a, b) => b.queued - a.queued).slice(0, MOST_KEYS);
}
