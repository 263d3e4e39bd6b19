// What the queue wait of the recent tasks would have been with another number of threads.
import type { Percentiles, ProcessSnapshot, SizingView } from '@forkline/facts';
import { rounded } from '../durations.js';
import type { ExecutorHistory } from '../executor-history.js';
import { sum } from '../health/activity.js';
import { behindKeys, type PastTask, recentTasks, rejectedAmong, withUnrecorded } from './arrivals.js';
import { bottleneck, flowIn, type Limit, spanOf } from './demand.js';
import { type PoolModel, replay } from './replay.js';

const LEAST_TASKS = 30;
/** A replay at the present size must come this near to the real mean wait, by one of the three, or none is trusted. */
const TOLERANCE = { ofWait: 0.35, ofRun: 0.15, ms: 1 };
/** Below this, a full queue is more likely the callers' doing than the pool's. */
const CLEAR_OVERLOAD = 1.05;
/** A task has been overtaken if it still waits, and one that came this much later has run. */
const OVERTAKEN_MS = 1_000;

export interface Prediction {
  threads: number;
  /** Whether this is the pool as it is, which grows by its own rule. Any other has a fixed number of threads. */
  isPresent: boolean;
  mostThreads: number;
  /** Of the tasks that it would accept. */
  wait: Percentiles | null;
  /** The share of what the threads and cores can do that the tasks ask for, up to 1. */
  utilisation: number;
  /** Whether work arrives faster than it could be done, so that the wait would keep growing. */
  overloaded: boolean;
  /** What it has least of. */
  limit: Limit;
  /** How many of the tasks would find the queue full. */
  rejected: number;
}

export interface WhatIfView {
  /** The span and the number of the arrivals that were replayed. */
  windowMs: number;
  tasks: number;
  /** Whether they came in a burst. That overloads no pool, as the queue empties again. */
  isBurst: boolean;
  /** The cores that the process may use. */
  cores: number;
  /** Why there are no predictions, as a sentence. */
  tooThin: string | null;
  /** What those of them that ran really waited. */
  measured: Percentiles | null;
  predictions: Prediction[];
}

const mean = (values: number[]): number => sum(values) / values.length;
const known = (waits: (number | null)[]): number[] => waits.filter((ms) => ms !== null);

function percentilesOf(values: number[]): Percentiles | null {
  if (values.length === 0) return null;
  const sorted = Float64Array.from(values).sort();
  const [p50, p90, p99, max] = [0.5, 0.9, 0.99, 1].map((share) =>
    rounded(sorted[Math.ceil(share * sorted.length) - 1]),
  );
  return { count: values.length, mean: rounded(mean(values)), p50, p90, p99, max };
}

function modelOf(sizing: SizingView, threads: number, maxThreads: number, cores: number): PoolModel {
  const { tasksPerThread, growth, rejection, coreThreads } = sizing;
  const queueCapacity = sizing.queueCapacity ?? Infinity;
  const queuesFirst = growth === 'queue-first' && queueCapacity < Infinity;
  return {
    // Below its core size, any task that finds no free thread starts one.
    threads: Math.min(Math.max(threads, coreThreads), maxThreads),
    maxThreads,
    tasksPerThread,
    queueCapacity,
    growsAbove: queuesFirst ? queueCapacity : 0,
    dropsOldest: rejection === 'discard-oldest',
    cores,
  };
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
  if (snapshot.affinities) return 'Tasks with an affinity wait for one thread, and a resize changes which.';
  if (snapshot.state === 'paused') return 'The executor is paused, so its tasks wait whatever its size.';
  return null;
}

/** Why the records of the tasks that ran, and the counts of the others, do not tell what was asked of the pool. */
function whyDemandUnknown(executor: ExecutorHistory, ran: PastTask[], hasRejected: boolean): string | null {
  const { sizing, waiting } = executor.snapshot;
  const hasKeys = ran.some(({ key }) => key !== null);
  const lastAt = ran[ran.length - 1].at;
  if (hasRejected && (sizing.rejection === 'caller-runs' || sizing.rejection === 'custom')) {
    return 'Rejected tasks were run by their callers or given to a handler, so how many would come otherwise is not known.';
  }
  if (hasRejected && hasKeys) return 'Tasks were rejected, and their keys are not known.';
  if (hasKeys && executor.log.recent.some(({ standsFor, sampledAt }) => standsFor > 1 && sampledAt > ran[0].at)) {
    return 'Tasks came too fast for each to have a record, so the keys of most are not known.';
  }
  const isOvertaken = waiting.some(({ row, extras }) => {
    const queuedAt = extras.history.find(({ state }) => state === 'queued')?.at ?? Infinity;
    return row.state === 'queued' && row.key === null && queuedAt < lastAt - OVERTAKEN_MS;
  });
  return isOvertaken ? 'Tasks of a lower priority have not had their turn, so what they cost is not known.' : null;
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
  const poolOf = (threads: number): PoolModel =>
    modelOf(sizing, threads, threads === present ? Math.max(sizing.maxThreads, present) : threads, freeCores);
  const recent = recentTasks(executor);
  const meanWorkMs = mean(recent.map(({ workMs }) => workMs));
  // A replay begins with an empty queue, so it begins where the real one was nearly empty.
  const emptyAt = recent.findIndex(({ waitMs }) => (waitMs ?? 0) <= meanWorkMs + TOLERANCE.ms);
  const ran = recent.slice(Math.max(emptyAt, 0));
  const realWaits = known(ran.map(({ waitMs }) => waitMs));
  const view = { windowMs: spanOf(ran), tasks: ran.length, isBurst: false, cores, measured: percentilesOf(realWaits) };
  const without = (tooThin: string): WhatIfView => ({ ...view, tooThin, predictions: [] });

  const notModelled = whyNotModelled(executor);
  if (notModelled) return without(notModelled);
  if (ran.length < LEAST_TASKS) {
    return without(`A prediction needs ${LEAST_TASKS} recent tasks at the present size, and there are ${ran.length}.`);
  }
  const rejected = rejectedAmong(executor, ran);
  const demandUnknown = whyDemandUnknown(executor, ran, rejected.length > 0);
  if (demandUnknown) return without(demandUnknown);
  const tasks = withUnrecorded(ran, [...rejected, ...behindKeys(executor)]);
  if (!tasks) return without('Too many tasks were rejected, or wait for their key, to replay them all.');

  const flow = flowIn(tasks);
  const demandOn = (pool: PoolModel): { limit: Limit; load: number } => {
    const { limit, ms } = bottleneck(pool, flow ?? tasks);
    return { limit, load: ms / (flow ? spanOf(flow) : executor.snapshot.at - tasks[0].at) };
  };
  if (emptyAt < 0 && !(bottleneck(poolOf(present), tasks).ms > CLEAR_OVERLOAD * spanOf(tasks))) {
    return without(
      'The queue has stayed full while tasks arrive as fast as they end. Callers probably submit when a result comes or there is room, so with a larger pool they would submit more.',
    );
  }
  const replayed = replay(tasks, poolOf(present)).waits;
  // Even a free thread takes a moment to wake.
  const unqueued = known(tasks.filter((_, index) => replayed[index] === 0).map(({ waitMs }) => waitMs));
  const wakeMs = Math.min(percentilesOf(unqueued)?.p50 ?? 0, TOLERANCE.ms);
  const [real, modelled] = [mean(realWaits), mean(known(replayed)) + wakeMs];
  const tolerance = Math.max(TOLERANCE.ofWait * real, TOLERANCE.ofRun * meanWorkMs, TOLERANCE.ms);
  if (emptyAt >= 0 && Math.abs(modelled - real) > tolerance) {
    return without(
      `A replay at the present size gives a mean wait of ${rounded(modelled)} ms, but tasks waited ${rounded(real)} ms. Something else delays them, such as a pause, a thread's start or a busy machine.`,
    );
  }
  const predictions = sizesAround(present, asked).map((threads): Prediction => {
    const { limit, load } = demandOn(poolOf(threads));
    const { waits, mostThreads } = replay(tasks, poolOf(threads));
    const accepted = known(waits);
    return {
      threads,
      isPresent: threads === present,
      mostThreads,
      wait: percentilesOf(accepted.map((ms) => ms + wakeMs)),
      utilisation: load < 1 ? rounded(load) : 1,
      overloaded: flow !== undefined && load >= 1,
      limit,
      rejected: tasks.length - accepted.length,
    };
  });
  return { ...view, tasks: tasks.length, isBurst: !flow, tooThin: null, predictions };
}
