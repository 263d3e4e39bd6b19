import type { TaskCosts, TaskNameSnapshot } from '@forkline/facts';
import { Durations } from '../durations.js';
import type { ProcessHistory } from '../process-history.js';

/** What the tasks of one name did on the executors of one name. */
export interface TaskTotals {
  readonly executor: string;
  readonly name: string;
  succeeded: number;
  failed: number;
  run: Durations;
  wait: Durations;
  /** Sums over the `tasks` whose costs are known. */
  readonly costs: Record<Cost, number>;
}

/** The tasks of a release, a run or a range of time. */
export interface Totals {
  /** By executor and name. */
  readonly tasks: ReadonlyMap<string, TaskTotals>;
  /** The longest that one of its processes was watched. */
  readonly spanMs: number;
}

const COSTS = ['tasks', 'runMs', 'coreWaitMs', 'mainCopyMs', 'threadCopyMs', 'bytesIn', 'bytesOut'] as const;
type Cost = (typeof COSTS)[number] & keyof TaskCosts;

function noTasks(executor: string, name: string): TaskTotals {
  const costs = Object.fromEntries(COSTS.map((cost) => [cost, 0])) as Record<Cost, number>;
  return { executor, name, succeeded: 0, failed: 0, run: Durations.NONE, wait: Durations.NONE, costs };
}

function add(totals: TaskTotals, now: TaskNameSnapshot, then: TaskNameSnapshot | undefined): void {
  for (const outcome of ['succeeded', 'failed'] as const) totals[outcome] += now[outcome] - (then?.[outcome] ?? 0);
  for (const metric of ['run', 'wait'] as const) {
    totals[metric] = totals[metric].plus(
      Durations.of(now[metric]).since(Durations.of(then?.[metric] ?? Durations.NONE)),
    );
  }
  for (const cost of COSTS) totals.costs[cost] += (now.costs?.[cost] ?? 0) - (then?.costs?.[cost] ?? 0);
}

/** All that `processes` have counted, less what the same processes had counted in `earlier`. */
export function totalsOf(processes: readonly ProcessHistory[], earlier: readonly ProcessHistory[] = []): Totals {
  const tasks = new Map<string, TaskTotals>();
  let spanMs = 0;
  for (const process of processes) {
    const { at, info } = process.snapshot;
    const before = earlier.find(({ snapshot }) => snapshot.info.bootId === info.bootId);
    spanMs = Math.max(spanMs, at - (before?.snapshot.at ?? info.startedAt));
    for (const { snapshot } of process.all()) {
      const counted = before?.all().find((executor) => executor.snapshot.id === snapshot.id)?.snapshot.taskNames;
      for (const task of snapshot.taskNames) {
        const key = JSON.stringify([snapshot.name, task.name]);
        const totals = tasks.get(key) ?? noTasks(snapshot.name, task.name);
        const then = counted?.find(({ name }) => name === task.name);
        add(totals, task, then);
        if (totals.succeeded + totals.failed > 0) tasks.set(key, totals);
      }
    }
  }
  return { tasks, spanMs };
}
