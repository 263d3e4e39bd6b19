// Reads an executor's probe into plain data.
import { HOST_SILENT_MS } from '@forkline/bullmq/redis/layout';
import type { ExecutorService, Future } from '@forkline/core';
import type { ExecutorProbe, Histogram, RemoteFacts, ThreadFacts } from '@forkline/core/observe';
import {
  type ExecutorSnapshot,
  type JobView,
  MOST_RUNNING,
  type RemoteView,
  type RunningTask,
  type StatsSnapshot,
  type TaskRecord,
  type ThreadSnapshot,
} from '@forkline/facts';
import { Durations } from '@forkline/history';
import { isForeign } from '../foreign/foreign-pool.js';
import { costsOf, keysOf, threadUsage } from './costs.js';
import { shortened, summarizeError } from './describe.js';
import { scheduleView, soonestSchedules } from './schedule-facts.js';
import { isScheduler } from './schedules.js';
import { taskExtras } from './task-facts.js';
import type { TaskSampler } from './task-sampler.js';
import { ThreadReading, type Unsettled, unsettledNow } from './thread-reading.js';
import { epochMs, epochMsOrNull } from './times.js';

const MOST_WAITING = 10;
const MOST_RUNNING_JOBS = 20;
const SCHEDULES = { read: 1_000, soonest: 20, latest: 5 };

/** What some kinds of executor add. */
export interface Controllable extends ExecutorService {
  pause?(): void;
  resume?(): void;
  configure?(sizing: Record<string, number>): void;
}

/** An executor of this process that has not terminated. */
export interface LiveExecutor {
  readonly name: string;
  readonly probe: ExecutorProbe;
  readonly keepValues: boolean;
  readonly tasks: Pick<TaskSampler, 'ask'>;
}

const readHistograms = new WeakMap<Histogram, Durations>();

/** A histogram as it is now. Snapshots share one that has not changed. */
export function durationsOf(histogram: Histogram): Durations {
  let durations = readHistograms.get(histogram);
  if (durations?.count !== histogram.count) {
    const { counts, sumMs, maxMs } = histogram;
    durations = Durations.of({ first: 0, counts: Array.from(counts), sumMs, maxMs });
    readHistograms.set(histogram, durations);
  }
  return durations;
}

const reportsSeen = new WeakMap<Future<unknown>, { report: unknown; at: number }>();

function reportedAt(future: Future<unknown>): number | null {
  const report = future.latest;
  const isNew = report !== undefined && !Object.is(report, reportsSeen.get(future)?.report);
  if (isNew) reportsSeen.set(future, { report, at: epochMs() });
  return reportsSeen.get(future)?.at ?? null;
}

export function unsettledRecord({ keepValues }: LiveExecutor, { facts, row }: Unsettled): TaskRecord {
  return { row, extras: taskExtras(row, facts, keepValues) };
}

function runningTask(
  executor: LiveExecutor,
  { task, waitingOn, holdsThread = false }: ThreadFacts['running'][number],
): RunningTask {
  return {
    ...unsettledRecord(executor, unsettledNow(executor.name, task, waitingOn)),
    interruptedAt: epochMsOrNull(task.interruptedAt ?? 0),
    holdsThread,
    reportedAt: reportedAt(task.future),
  };
}

function threadSnapshot(executor: LiveExecutor, thread: ThreadFacts): ThreadSnapshot {
  const oldest = thread.running.toSorted((a, b) => a.task.startedAt - b.task.startedAt).slice(0, MOST_RUNNING);
  return {
    threadId: thread.threadId,
    index: thread.index,
    state: thread.state,
    startedAt: epochMs(thread.startedAt),
    busyMs: thread.busyMs,
    completed: thread.completed,
    heapUsedBytes: thread.heapUsedBytes || null,
    heapLimitBytes: thread.heapLimitBytes || null,
    ...threadUsage(thread),
    running: oldest.map((running) => runningTask(executor, running)),
    runningCount: thread.running.length,
  };
}

function waitingTasks(executor: LiveExecutor, reading: ThreadReading): TaskRecord[] {
  const waiting: TaskRecord[] = [];
  for (const task of reading.unsettled()) {
    if (!reading.waits.has(task.facts) && waiting.push(unsettledRecord(executor, task)) >= MOST_WAITING) break;
  }
  return waiting;
}

function schedulesOf(executor: LiveExecutor): Pick<ExecutorSnapshot, 'schedules' | 'moreSchedules'> {
  const all = soonestSchedules(executor.probe, SCHEDULES.read);
  const latest = all
    .slice(SCHEDULES.soonest)
    .sort((a, b) => b.lastLagMs - a.lastLagMs)
    .slice(0, SCHEDULES.latest);
  const listed = [...all.slice(0, SCHEDULES.soonest), ...latest];
  return { schedules: listed.map((facts) => scheduleView(executor, facts)), moreSchedules: listed.length < all.length };
}

function jobsOf({ wholeJobs = new Set() }: ExecutorProbe): JobView[] {
  let running = 0;
  const listed = [...wholeJobs].filter(({ state }) => state !== 'running' || running++ < MOST_RUNNING_JOBS);
  return listed.map(({ startedAt, endedAt, error, ...job }) => ({
    ...job,
    startedAt: epochMs(startedAt),
    endedAt: epochMsOrNull(endedAt),
    error: error === undefined ? null : shortened(error, 300),
  }));
}

function statsOf({ name, probe }: LiveExecutor, remote: RemoteView | null): StatsSnapshot {
  const stats = { ...probe.stats(), name };
  if (isForeign(probe) && !probe.source) return { ...stats, queued: null };
  if (!remote) return stats;
  if (!remote.connected) return { ...stats, queued: null, poolSize: null, activeThreads: null, threadRestarts: null };
  const live = remote.hosts.filter(({ silent }) => !silent);
  const isKnown = live.length > 0 && live.every(({ threadRestarts }) => threadRestarts !== null);
  return { ...stats, queued: remote.waiting, threadRestarts: isKnown ? stats.threadRestarts : null };
}

function remoteView(remote: RemoteFacts | undefined): RemoteView | null {
  if (!remote) return null;
  const hosts = remote.hosts.map(({ lastSeenEpochMs, ...host }) => ({
    ...host,
    threadRestarts: host.threadRestarts ?? null,
    lastSeenAt: lastSeenEpochMs,
    silent: Date.now() - lastSeenEpochMs >= HOST_SILENT_MS,
  }));
  return { ...remote, hosts, ...(!remote.connected && { waiting: null, delayed: null, active: null }) };
}

function finite(value: number): number {
  return Math.min(value, Number.MAX_SAFE_INTEGER);
}

export function readExecutor(
  live: LiveExecutor,
): Omit<ExecutorSnapshot, 'id' | 'at' | 'sampling' | 'sampledUntilAt' | 'resizedAt'> {
  const { name, probe } = live;
  const executor: Controllable = probe.executor;
  const sizing = probe.sizing();
  const forkJoin = probe.forkJoin?.();
  const remote = remoteView(probe.remote?.());
  // This settles the tasks that have ended, so it comes before the threads are read.
  const stats = statsOf(live, remote);
  const reading = new ThreadReading(live);
  const startFailure = probe.startFailure?.();
  const { threadsStarted, threadStartMs, threadsExpired } = probe.meters;
  return {
    name,
    state: executor.isShutdown() ? 'shutting-down' : sizing.paused ? 'paused' : 'running',
    stats,
    sizing: {
      coreThreads: sizing.coreThreads,
      maxThreads: finite(sizing.maxThreads),
      tasksPerThread: finite(sizing.tasksPerThread),
      keepAliveMs: finite(sizing.keepAliveMs),
      queueCapacity: sizing.queueCapacity === Infinity ? null : sizing.queueCapacity,
      growth: sizing.growth ?? null,
      rejection: sizing.rejection ?? null,
      recycleAfterTasks: sizing.recycleAfterTasks ?? null,
      recycleHeapMb: sizing.recycleHeapMb ?? null,
    },
    threadsRecycled: probe.meters.threadsRecycled,
    starts: { count: threadsStarted, totalMs: Math.round(threadStartMs), expired: threadsExpired },
    interruptGraceMs: finite(sizing.interruptGraceMs),
    can: { pause: !!executor.pause, resize: sizing.resizable && !!executor.configure, schedule: isScheduler(executor) },
    threads: reading.threads.map((thread) => threadSnapshot(live, thread)),
    taskNames: [...probe.meters.byTask].map(([taskName, meter]) => ({
      name: taskName,
      succeeded: meter.succeeded,
      failed: meter.failed,
      cancelled: meter.cancelled,
      wait: durationsOf(meter.wait),
      run: durationsOf(meter.run),
      costs: costsOf(meter.costs),
    })),
    jobs: jobsOf(probe),
    keys: keysOf(probe.keys?.()),
    affinities: keysOf(probe.affinities?.()),
    waiting: waitingTasks(live, reading),
    unsettled: probe.meters.unsettled,
    ...schedulesOf(live),
    scheduleLag: durationsOf(probe.meters.scheduleLag),
    startFailure: startFailure ? summarizeError(startFailure) : null,
    forkJoin: forkJoin
      ? {
          ...forkJoin,
          threads: forkJoin.threads.map((thread) => ({ ...thread, stealsFrom: [...thread.stealsFrom] })),
          pin: forkJoin.pin ? { ...forkJoin.pin, at: epochMs(forkJoin.pin.at) } : null,
        }
      : null,
    remote,
    foreign: isForeign(probe) ? probe.foreign() : null,
    outage: probe.outage?.() ?? null,
  };
}
