// What the queue wait of the recent tasks would have been with another number of threads.
import type { Percentiles, ProcessSnapshot } from '@forkline/facts';
import { rounded } from '../durations.js';
import type { ExecutorHistory } from '../executor-history.js';
import { sum } from '../health/activity.js';
import { type PastTask, recentTasks } from './arrivals.js';
import { type PoolModel, replay } from './replay.js';

const LEAST_TASKS = 30;
/** A replay at the present size must come this near to the real mean wait, by one of the three, or none is trusted. */
const TOLERANCE = { ofWait: 0.35, ofRun: 0.15, ms: 1 };
/** Below this, a full queue is more likely the callers' doing than the pool's. */
const CLEAR_OVERLOAD = 1.05;

export interface Prediction {
  threads: number;
  wait: Percentiles | null;
  /** The share of what the threads and cores can do that the tasks ask for, up to 1. */
  utilisation: number;
  /** Whether work arrives faster than it could be done, so that the wait would keep growing. */
  overloaded: boolean;
}

export interface WhatIfView {
  /** The span and the number of the arrivals that were replayed. */
  windowMs: number;
  tasks: number;
  /** The cores that the process may use. */
  cores: number;
  /** Why there are no predictions, as a sentence. */
  tooThin: string | null;
  /** What those tasks really waited. */
  measured: Percentiles | null;
  predictions: Prediction[];
}

const mean = (values: number[]): number => sum(values) / values.length;
const spanOf = (tasks: PastTask[]): number => (tasks.at(-1)?.at ?? 0) - (tasks[0]?.at ?? 0);

function percentilesOf(values: number[]): Percentiles | null {
  if (values.length === 0) return null;
  const sorted = Float64Array.from(values).sort();
  const [p50, p90, p99, max] = [0.5, 0.9, 0.99, 1].map((share) =>
    rounded(sorted[Math.ceil(share * sorted.length) - 1]),
  );
  return { count: values.length, mean: rounded(mean(values)), p50, p90, p99, max };
}

/** The work that arrived, over what the pool could do in that time. Above 1 it cannot keep up. */
function loadOn({ places, cores }: PoolModel, tasks: PastTask[]): number {
  const ofThreads = sum(tasks.map(({ workMs }) => workMs)) / places;
  const ofCores = sum(tasks.map(({ workMs, computing }) => workMs * computing)) / cores;
  return Math.max(ofThreads, ofCores) / spanOf(tasks);
}

/** The present size, its neighbours, and the one asked for. */
function sizesAround(present: number, asked: number | undefined): number[] {
  const sizes = [present - 1, present, present + 1, 2 * present, asked ?? present];
  return [...new Set(sizes)].filter((size) => size > 0).sort((a, b) => a - b);
}

function whyNotModelled({ snapshot }: ExecutorHistory): string | null {
  if (snapshot.remote)
    return "This executor's threads serve every submitter of its queue, whose tasks are not seen here.";
  if (snapshot.forkJoin) return 'A fork/join task spreads over the threads, so its run time depends on their number.';
  return null;
}

/** The cores that the rest of the process kept busy in the last second. */
function coresOfOthers({ main }: ProcessSnapshot, { series, snapshot }: ExecutorHistory): number {
  const costs = snapshot.taskNames.flatMap((name) => name.costs ?? []);
  const computing = sum(costs.map((one) => one.computeMs ?? one.runMs)) / sum(costs.map(({ runMs }) => runMs));
  const { busyMs, from, to } = series.total(1_000);
  return Math.max(0, main.vitals.cpuCores - (busyMs * computing) / (to - from)) || 0;
}

export function whatIf(process: ProcessSnapshot, executor: ExecutorHistory, asked?: number): WhatIfView {
  const cores = Math.min(process.info.cores, process.main.cpuQuota ?? Infinity);
  const freeCores = Math.max(cores - coresOfOthers(process, executor), cores / 2);
  const { stats, sizing } = executor.snapshot;
  const present = Math.max(stats.poolSize ?? 1, 1);
  const modelOf = (threads: number): PoolModel => ({
    places: threads * sizing.tasksPerThread,
    cores: Math.min(threads, freeCores),
  });
  const recent = recentTasks(executor);
  const meanWorkMs = mean(recent.map(({ workMs }) => workMs));
  // A replay begins with an empty queue, so it begins where the real one was nearly empty.
  const emptyAt = recent.findIndex(({ waitMs }) => waitMs <= meanWorkMs + TOLERANCE.ms);
  const tasks = recent.slice(Math.max(emptyAt, 0));
  const realWaits = tasks.map(({ waitMs }) => waitMs);
  const view = { windowMs: spanOf(tasks), tasks: tasks.length, cores, measured: percentilesOf(realWaits) };
  const without = (tooThin: string): WhatIfView => ({ ...view, tooThin, predictions: [] });

  const notModelled = whyNotModelled(executor);
  if (notModelled) return without(notModelled);
  if (tasks.length < LEAST_TASKS) {
    return without(
      `A prediction needs ${LEAST_TASKS} recent tasks at the present size, and there are ${tasks.length}.`,
    );
  }
  if (emptyAt < 0 && !(loadOn(modelOf(present), tasks) > CLEAR_OVERLOAD)) {
    return without(
      'The queue has stayed full while tasks arrive as fast as they end. Callers probably submit when a result comes, so with more threads they would submit more.',
    );
  }
  const replayed = replay(tasks, modelOf(present));
  // Even a free thread takes a moment to wake.
  const wakeMs = Math.min(percentilesOf(realWaits.filter((_, index) => replayed[index] === 0))?.p50 ?? 0, TOLERANCE.ms);
  const [real, modelled] = [mean(realWaits), mean(replayed) + wakeMs];
  const tolerance = Math.max(TOLERANCE.ofWait * real, TOLERANCE.ofRun * meanWorkMs, TOLERANCE.ms);
  if (emptyAt >= 0 && Math.abs(modelled - real) > tolerance) {
    return without(
      `A replay at the present size gives a mean wait of ${rounded(modelled)} ms, but tasks waited ${rounded(real)} ms. Something else delays them, such as a pause, a thread's start or a busy machine.`,
    );
  }
  const predictions = sizesAround(present, asked).map((threads): Prediction => {
    const load = loadOn(modelOf(threads), tasks);
    const wait = percentilesOf(replay(tasks, modelOf(threads)).map((ms) => ms + wakeMs));
    return { threads, wait, utilisation: load < 1 ? rounded(load) : 1, overloaded: load >= 1 };
  });
  return { ...view, tooThin: null, predictions };
}
