// What an executor did over some readings: the differences that rules reason about.
import type { Buckets, ExecutorSnapshot, TaskCosts, TaskNameSnapshot, ThreadSnapshot } from '@forkline/facts';
import { Durations } from '../durations.js';

export interface TaskActivity {
  readonly name: string;
  /** Of the tasks that ended. */
  readonly wait: Durations;
  readonly run: Durations;
  readonly failed: number;
  readonly succeeded: number;
  /** The mean for one task, where it was measured. */
  readonly each: Omit<TaskCosts, 'tasks' | 'runMs' | 'coreWaitMs'> | null;
  /** The time that its tasks were on threads, those that have not ended included. */
  readonly heldMs: number;
}

export interface Activity {
  /** Oldest first. There are at least two. */
  readonly readings: ExecutorSnapshot[];
  readonly ms: number;
  /** Mean numbers of threads: with a task, on a core, waiting for a core, and with an idle event loop though busy. */
  readonly busy: number;
  readonly computing: number | null;
  readonly starved: number | null;
  readonly awaiting: number | null;
  /** The names that held threads longest come first. */
  readonly tasks: TaskActivity[];
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

/** The item for which `measure` is highest. */
export function highest<T>(items: Iterable<T>, measure: (item: T) => number): T | undefined {
  return [...items].sort((a, b) => measure(b) - measure(a))[0];
}

export const meanMs = ({ sumMs, count }: Durations): number => (count > 0 ? sumMs / count : 0);

const durationsOf = (buckets: Buckets = Durations.NONE): Durations => Durations.of(buckets);

function costOfEach(before: TaskCosts | null | undefined, after: TaskCosts | null): TaskActivity['each'] {
  const tasks = (after?.tasks ?? 0) - (before?.tasks ?? 0);
  if (!after || tasks <= 0) return null;
  const each = (cost: keyof TaskCosts): number => ((after[cost] ?? 0) - (before?.[cost] ?? 0)) / tasks;
  return {
    computeMs: after.computeMs === null ? null : each('computeMs'),
    mainCopyMs: each('mainCopyMs'),
    threadCopyMs: each('threadCopyMs'),
    bytesIn: each('bytesIn'),
    bytesOut: each('bytesOut'),
  };
}

/** For each name, how long its running tasks have run. */
function runningMs({ threads }: ExecutorSnapshot): Map<string, number> {
  const byName = new Map<string, number>();
  for (const { row } of threads.flatMap(({ running }) => running)) {
    byName.set(row.name, (byName.get(row.name) ?? 0) + (row.runMs ?? 0));
  }
  return byName;
}

function tasksBetween(first: ExecutorSnapshot, last: ExecutorSnapshot): TaskActivity[] {
  const byName = ({ taskNames }: ExecutorSnapshot): Map<string, TaskNameSnapshot> =>
    new Map(taskNames.map((figures) => [figures.name, figures]));
  const [earlier, later] = [byName(first), byName(last)];
  const [wasRunning, isRunning] = [runningMs(first), runningMs(last)];
  const tasks = [...new Set([...later.keys(), ...isRunning.keys()])].flatMap((name) => {
    const [before, after] = [earlier.get(name), later.get(name)];
    const rise = (count: 'failed' | 'succeeded'): number => (after?.[count] ?? 0) - (before?.[count] ?? 0);
    if (after?.run.sumMs === before?.run.sumMs && rise('failed') === 0 && !isRunning.has(name)) return [];
    const since = (metric: 'wait' | 'run'): Durations =>
      durationsOf(after?.[metric]).since(durationsOf(before?.[metric]));
    const run = since('run');
    return {
      name,
      wait: since('wait'),
      run,
      failed: rise('failed'),
      succeeded: rise('succeeded'),
      each: costOfEach(before?.costs, after?.costs ?? null),
      heldMs: Math.max(run.sumMs + (isRunning.get(name) ?? 0) - (wasRunning.get(name) ?? 0), 0),
    };
  });
  return tasks.sort((a, b) => b.heldMs - a.heldMs);
}

export function activityOf(readings: ExecutorSnapshot[]): Activity {
  const [first, last] = [readings[0], readings[readings.length - 1]];
  const ms = last.at - first.at;
  const earlier = new Map(first.threads.map((thread) => [thread.threadId, thread]));
  const threads = (timeOf: (thread: ThreadSnapshot) => number | null): number | null => {
    const rises = last.threads.flatMap((thread) => {
      const [time, before] = [timeOf(thread), earlier.get(thread.threadId)];
      return time === null ? [] : time - ((before && timeOf(before)) ?? 0);
    });
    return rises.length > 0 && ms > 0 ? sum(rises) / ms : null;
  };
  const busy = threads(({ busyMs }) => busyMs) ?? 0;
  const loopIdle = threads(({ loopIdleMs }) => loopIdleMs);
  const alive = sum(last.threads.map(({ startedAt }) => Math.min(last.at - startedAt, ms))) / ms;
  return {
    readings,
    ms,
    busy,
    computing: threads(({ cpuMs }) => cpuMs),
    starved: threads(({ runQueueMs }) => runQueueMs),
    awaiting: loopIdle === null ? null : Math.max(loopIdle - (alive - busy), 0),
    tasks: tasksBetween(first, last),
  };
}

/** The queued tasks that wait for a thread, and not for their key. */
export function readyIn({ stats, keys }: ExecutorSnapshot): number {
  return Math.max((stats.queued ?? 0) - (keys?.queued ?? 0), 0);
}

/** The share of the time on threads that went to tasks of this name. */
export function heldShare({ tasks }: Activity, task: TaskActivity): number {
  return task.heldMs / (sum(tasks.map(({ heldMs }) => heldMs)) || 1);
}

/** The share of the threads' busy time in which they waited for a core. */
export function starvedShare({ starved, busy }: Activity): number {
  return starved && busy > 0 ? Math.min(starved / busy, 0.95) : 0;
}
