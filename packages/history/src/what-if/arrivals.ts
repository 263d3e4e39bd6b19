// The recent tasks of an executor, as the input of a replay.
import type { SettledTask, TaskCosts } from '@forkline/facts';
import type { ExecutorHistory } from '../executor-history.js';
import type { Arrival } from './replay.js';

const WINDOW_MS = 60_000;
/** A replay runs on the application's main thread, so it must be short. */
const MOST_ARRIVALS = 5_000;
const MOST_WITH_UNRECORDED = 50_000;

export interface PastTask extends Arrival {
  /** What it really waited. `null` if it has not run. */
  readonly waitMs: number | null;
}

/** Since when the pool has had the size that it has now, as far back as the window goes. */
function sameSizeSince({ series, snapshot }: ExecutorHistory): number {
  const changed = series.steps(WINDOW_MS).findLast(({ figures }) => figures.poolSize !== snapshot.stats.poolSize);
  return Math.max(changed?.to ?? snapshot.at - WINDOW_MS, snapshot.resizedAt ?? 0);
}

function pastTask({ row, extras }: SettledTask, costs: TaskCosts | null | undefined): PastTask {
  const shareOf = (ms: number | null | undefined): number | undefined =>
    costs && costs.runMs > 0 && typeof ms === 'number' ? Math.min(ms / costs.runMs, 1) : undefined;
  const [runMs, loadMs] = [row.runMs ?? 0, row.loadMs ?? 0];
  const copyMs = costs && costs.tasks > 0 ? costs.threadCopyMs / costs.tasks : 0;
  // The replay works out the wait for a core by itself, for each size.
  const workMs = runMs * (1 - (shareOf(costs?.coreWaitMs) ?? 0)) + copyMs + loadMs;
  const computeMs = runMs * (shareOf(costs?.computeMs) ?? 1) + copyMs;
  const computing = workMs > 0 ? Math.min(computeMs / workMs, 1) : 1;
  const { waitMs } = row;
  const at = (row.startedAt ?? 0) - loadMs - waitMs;
  return { at, waitMs, workMs, computing, priority: extras.priority, key: extras.key };
}

/** The tasks that ran, oldest first. In a flood a record stands for several tasks, which are spread over the time since the one before. */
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
      tasks.push({ ...task, at: task.at - copy * gapMs });
    }
  }
  return tasks.reverse();
}

/** A stretch of time in which tasks arrived that have no record. */
export interface Unrecorded {
  readonly from: number;
  readonly to: number;
  readonly count: number;
  readonly key: string | null;
}

/** The tasks that were rejected from the first of `ran` on. Those of a short burst came within it, wherever in its step. */
export function rejectedAmong({ series }: ExecutorHistory, ran: PastTask[]): Unrecorded[] {
  const [first, last] = [ran[0].at, ran[ran.length - 1].at];
  const steps = series.after(first).filter(({ from, figures }) => figures.rejected > 0 && from <= last);
  return steps.map(({ from, to, figures }) => ({
    from: Math.max(from, first),
    to: last - first < to - from ? last : to,
    count: figures.rejected,
    key: null,
  }));
}

/** The tasks that still wait for their key, while later ones have run. */
export function behindKeys({ snapshot: { at, keys } }: ExecutorHistory): Unrecorded[] {
  return (keys?.top ?? []).map(({ key, queued, oldestWaitMs }) => ({
    from: at - oldestWaitMs,
    to: at,
    count: queued,
    key,
  }));
}

/**
 * `ran`, and the unrecorded tasks that arrived among them. Those are spread evenly, and cost what the others of their key
 * did. It gives nothing if there are too many.
 */
export function withUnrecorded(ran: PastTask[], stretches: Unrecorded[]): PastTask[] | undefined {
  const [first, last] = [ran[0].at, ran[ran.length - 1].at];
  const all = [...ran];
  for (const { from, to, count, key } of stretches) {
    const ofKey = ran.filter((task) => task.key === key);
    const models = ofKey.length > 0 ? ofKey : ran;
    const gapMs = (to - from) / count;
    for (let index = from < first ? Math.ceil((first - from) / gapMs) : 0; index < count; index++) {
      const at = from + index * gapMs;
      if (at > last) break;
      if (all.push({ ...models[all.length % models.length], at, key, waitMs: null }) > MOST_WITH_UNRECORDED)
        return undefined;
    }
  }
  return all.sort((a, b) => a.at - b.at);
}
