// The recent tasks of an executor, as the input of a replay.
import type { SettledTask, TaskCosts } from '@forkline/facts';
import type { ExecutorHistory } from '../executor-history.js';
import type { Arrival } from './replay.js';

const WINDOW_MS = 60_000;
/** A replay runs on the application's main thread, so it must be short. */
const MOST_ARRIVALS = 5_000;

export interface PastTask extends Arrival {
  /** What it really waited. */
  readonly waitMs: number;
}

/** Since when the pool has had the size that it has now, as far back as the window goes. */
function sameSizeSince({ series, snapshot }: ExecutorHistory): number {
  const changed = series.steps(WINDOW_MS).findLast(({ figures }) => figures.poolSize !== snapshot.stats.poolSize);
  return changed?.to ?? snapshot.at - WINDOW_MS;
}

function pastTask({ row, extras }: SettledTask, costs: TaskCosts | null | undefined): PastTask {
  const shareOf = (ms: number | null | undefined): number | undefined =>
    costs && costs.runMs > 0 && typeof ms === 'number' ? Math.min(ms / costs.runMs, 1) : undefined;
  const runMs = row.runMs ?? 0;
  const copyMs = costs && costs.tasks > 0 ? costs.threadCopyMs / costs.tasks : 0;
  // The replay works out the wait for a core by itself, for each size.
  const workMs = runMs * (1 - (shareOf(costs?.coreWaitMs) ?? 0)) + copyMs;
  const computeMs = runMs * (shareOf(costs?.computeMs) ?? 1) + copyMs;
  const computing = workMs > 0 ? Math.min(computeMs / workMs, 1) : 1;
  const { waitMs } = row;
  return { at: (row.startedAt ?? 0) - waitMs, waitMs, workMs, computing, priority: extras.priority, key: extras.key };
}

/** Oldest first. In a flood a record stands for several tasks, which are spread over the time since the one before. */
export function recentTasks(executor: ExecutorHistory): PastTask[] {
  const since = sameSizeSince(executor);
  const costs = new Map(executor.snapshot.taskNames.map(({ name, costs }) => [name, costs]));
  const records = executor.log.recent
    .filter(({ row }) => row.startedAt !== null && row.startedAt > since)
    .map((record) => ({ count: record.standsFor, task: pastTask(record, costs.get(record.row.name)) }))
    .sort((a, b) => a.task.at - b.task.at);
  const tasks: PastTask[] = [];
  for (let index = records.length - 1; index >= 0 && tasks.length < MOST_ARRIVALS; index--) {
    const { count, task } = records[index];
    const gapMs = (task.at - (records[index - 1] ?? records[index]).task.at) / count;
    for (let copy = 0; copy < count && tasks.length < MOST_ARRIVALS; copy++) {
      // The tasks between two records have their own keys, which are not known.
      tasks.push(copy === 0 ? task : { ...task, at: task.at - copy * gapMs, key: null });
    }
  }
  return tasks.reverse();
}
