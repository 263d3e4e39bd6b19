import type { ExecutorService } from '@forkline/core';
import type { ThreadFacts } from '@forkline/core/backend';
import type { Resize } from '../api/inputs.js';
import { badField, conflict, messageOf } from '../api/refusals.js';
import { Durations } from '../history/durations.js';
import type { ExecutorHistory } from '../history/executor-history.js';
import type { Recorder } from '../history/recorder.js';
import { perSecond, settledIn, utilisationOf } from '../history/step.js';
import { taskRow } from '../history/task-views.js';
import { epochMs, epochMsOrNull } from '../history/times.js';
import type { ExecutorDetail, ExecutorStats, ExecutorView, ThreadView } from '../views/index.js';
import { isScheduler } from './schedules.js';

const RATE_SPAN_MS = 1_000;
const PERCENTILE_SPAN_MS = 10_000;
const MOST_RUNNING_LISTED = 10;

/** What some kinds of executor add. */
export interface Controllable extends ExecutorService {
  pause?(): void;
  resume?(): void;
  configure?(sizing: Record<string, number>): void;
}

export function executorView({ name, probe, series }: ExecutorHistory): ExecutorView {
  const executor: Controllable = probe.executor;
  const stats = probe.stats();
  const { coreThreads, maxThreads, tasksPerThread, keepAliveMs, queueCapacity, paused, resizable } = probe.sizing();
  const lately = series.total(RATE_SPAN_MS);
  const { figures } = lately;
  const { wait, run } = series.total(PERCENTILE_SPAN_MS);
  const finite = (value: number): number => Math.min(value, Number.MAX_SAFE_INTEGER);
  return {
    name,
    kind: stats.kind,
    state: executor.isShutdown() ? 'shutting-down' : paused ? 'paused' : 'running',
    stats: { ...stats, name },
    sizing: {
      coreThreads,
      maxThreads: finite(maxThreads),
      tasksPerThread: finite(tasksPerThread),
      keepAliveMs: finite(keepAliveMs),
      queueCapacity: queueCapacity === Infinity ? null : queueCapacity,
    },
    can: { pause: !!executor.pause, resize: resizable && !!executor.configure, schedule: isScheduler(executor) },
    rates: {
      submitted: perSecond(figures.submitted, lately),
      completed: perSecond(settledIn(figures), lately),
      failed: perSecond(figures.failed, lately),
      rejected: perSecond(figures.rejected, lately),
      forks: perSecond(figures.forks, lately),
      steals: perSecond(figures.steals, lately),
    },
    utilisation: utilisationOf(lately),
    wait: wait.percentiles(),
    run: run.percentiles(),
  };
}

function threadView({ name, series }: ExecutorHistory, thread: ThreadFacts): ThreadView {
  const oldest = thread.running.toSorted((a, b) => a.task.startedAt - b.task.startedAt).slice(0, MOST_RUNNING_LISTED);
  return {
    threadId: thread.threadId,
    index: thread.index,
    state: thread.state,
    startedAt: epochMs(thread.startedAt),
    completed: thread.completed,
    utilisation: utilisationOf(series.total(RATE_SPAN_MS), thread.threadId),
    heapUsedBytes: thread.heapUsedBytes || null,
    heapLimitBytes: thread.heapLimitBytes || null,
    running: oldest.map(({ task, waitingOn, interruptedAt }) => ({
      ...taskRow(name, task),
      waitingOn: waitingOn ?? null,
      interruptedAt: epochMsOrNull(interruptedAt),
    })),
    runningCount: thread.running.length,
  };
}

/** Shows and steers the live executors. */
export class Executors {
  readonly #recorder: Recorder;

  constructor(recorder: Recorder) {
    this.#recorder = recorder;
  }

  list(): ExecutorStats[] {
    return this.#recorder.live().map(({ name, probe }) => ({ ...probe.stats(), name }));
  }

  get(name: string): ExecutorDetail {
    const history = this.#recorder.get(name);
    const { probe } = history;
    const forkJoin = probe.forkJoin?.();
    const remote = probe.remote?.();
    return {
      ...executorView(history),
      at: epochMs(),
      threads: probe.threads().map((thread) => threadView(history, thread)),
      taskNames: [...probe.meters.byTask].map(([taskName, { succeeded, failed, cancelled, wait, run }]) => ({
        name: taskName,
        succeeded,
        failed,
        cancelled,
        wait: Durations.of(wait).percentiles(),
        run: Durations.of(run).percentiles(),
      })),
      losses: history.losses.slice(0, 10),
      forkJoin: forkJoin
        ? {
            ...forkJoin,
            threads: forkJoin.threads.map((thread) => ({ ...thread, stealsFrom: [...thread.stealsFrom] })),
          }
        : null,
      remote: remote
        ? {
            ...remote,
            hosts: remote.hosts.map(({ lastSeenEpochMs, ...host }) => ({ ...host, lastSeenAt: lastSeenEpochMs })),
          }
        : null,
    };
  }

  setPaused(name: string, paused: boolean): ExecutorView {
    const history = this.#recorder.get(name);
    const executor: Controllable = history.probe.executor;
    if (!executor.pause || !executor.resume) throw conflict(`"${name}" is a kind of executor that cannot be paused.`);
    if (paused) executor.pause();
    else executor.resume();
    return executorView(history);
  }

  resize({ executor: name, threads, queueCapacity, ...rest }: Resize): ExecutorView {
    const history = this.#recorder.get(name);
    const executor: Controllable = history.probe.executor;
    if (!executor.configure) throw conflict(`"${name}" is a kind of executor that cannot be resized.`);
    if (threads !== undefined && (rest.coreThreads !== undefined || rest.maxThreads !== undefined)) {
      throw badField('threads', 'Give threads, or coreThreads and maxThreads, but not both.');
    }
    try {
      executor.configure({
        ...rest,
        ...(threads !== undefined && { coreThreads: threads, maxThreads: threads }),
        ...(queueCapacity !== undefined && { queueCapacity: queueCapacity ?? Infinity }),
      });
    } catch (error) {
      const message = messageOf(error);
      throw badField(/coreThreads|maxThreads|queueCapacity|keepAliveMs/.exec(message)?.[0] ?? 'threads', message);
    }
    return executorView(history);
  }
}
