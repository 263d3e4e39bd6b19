// Rules about single threads: the workers, and the main one.
import { getHeapStatistics } from 'node:v8';
import type { Future } from '@forkline/core';
import { type Meters, now, type TaskFacts } from '@forkline/core/backend';
import { summarizeError } from '../history/describe.js';
import { Durations } from '../history/durations.js';
import type { ExecutorHistory } from '../history/executor-history.js';
import { epochMs } from '../history/times.js';
import type { ThreadLossView } from '../views/index.js';
import { counted, lasting, megabytes, percent } from '../words.js';
import type { ExecutorRule, Finding, ProcessRule } from './rule.js';

/** After this many successes, a task name has a usual run time. */
const ENOUGH_TO_JUDGE = 20;
/** A pool whose every thread has been stuck for this many times the threshold, with work waiting, is critical. */
const HOPELESS = 6;

const reportsSeen = new WeakMap<Future<unknown>, { report: unknown; at: number }>();

/** How long a running task has gone without a new report. */
function silentMs({ future, startedAt }: TaskFacts): number {
  const report = future.latest;
  const seen = reportsSeen.get(future);
  if (report !== undefined && !Object.is(report, seen?.report)) reportsSeen.set(future, { report, at: now() });
  return now() - Math.max(startedAt, reportsSeen.get(future)?.at ?? 0);
}

function usualMs(meters: Meters, taskName: string): number {
  const meter = meters.byTask.get(taskName);
  return meter && meter.succeeded >= ENOUGH_TO_JUDGE ? (Durations.of(meter.run).quantile(0.9) ?? 0) : 0;
}

function recentLosses({ losses }: ExecutorHistory, memoryMs: number): ThreadLossView[] {
  return losses.filter(({ at }) => at > epochMs() - memoryMs);
}

const stuckTask: ExecutorRule = {
  name: 'stuck-task',
  check({ name, probe }, { stuckTaskMs }) {
    const stuck = probe
      .threads()
      .flatMap(({ threadId, running }) => running.map((held) => ({ ...held, threadId })))
      .filter(({ task }) => task.startedAt > 0)
      .map((held) => ({ ...held, ms: silentMs(held.task) }))
      .filter(({ task, ms }) => ms >= stuckTaskMs && ms > 2 * usualMs(probe.meters, task.task.name))
      .sort((a, b) => b.ms - a.ms);
    if (stuck.length === 0) return undefined;
    const [{ task, threadId, waitingOn, ms }] = stuck;
    const tasks = new Set(stuck.map((held) => held.task)).size;
    const { maxThreads, tasksPerThread } = probe.sizing();
    const hopeless = stuck.filter((held) => held.ms >= HOPELESS * stuckTaskMs).length;
    return {
      severity: hopeless >= maxThreads * tasksPerThread && probe.stats().queued > 0 ? 'critical' : 'warning',
      title: 'Stuck task',
      message:
        `${task.task.name} has held thread ${threadId} of "${name}" for ${lasting(ms)} without ending or reporting` +
        `${waitingOn ? `, and waits on ${waitingOn}` : ''}.` +
        (tasks > 1 ? ` In all, ${counted(tasks, 'task')} are stuck.` : ''),
      remedy: "Take the thread's stack to see where it is. Cancel the task, and give such tasks a timeoutMs.",
      taskId: task.future.id,
      threadId,
    };
  },
};

const ignoredInterrupt: ExecutorRule = {
  name: 'ignored-interrupt',
  check(history, { memoryMs, stuckTaskMs }) {
    const advice = {
      title: 'Interrupt ignored',
      remedy: 'Call currentTask().throwIfInterrupted() in long loops, and pass currentTask().signal to what it awaits.',
    };
    const patienceMs = Math.min(history.probe.sizing().interruptGraceMs, stuckTaskMs);
    for (const { threadId, running } of history.probe.threads()) {
      const deaf = running.find(({ interruptedAt }) => interruptedAt > 0 && now() - interruptedAt > patienceMs);
      if (!deaf) continue;
      const message =
        `${deaf.task.task.name} still holds thread ${threadId} of "${history.name}", ` +
        `${lasting(now() - deaf.interruptedAt)} after it was interrupted.`;
      return { ...advice, message, taskId: deaf.task.future.id, threadId };
    }
    const loss = recentLosses(history, memoryMs).find(({ kind }) => kind === 'ignored-interrupt');
    if (!loss) return undefined;
    const message =
      `${loss.tasks[0]?.name ?? 'A task'} did not stop when interrupted, ` +
      `so thread ${loss.threadId} of "${history.name}" was terminated.`;
    return { ...advice, message, taskId: loss.tasks[0]?.id };
  },
};

const crashLoop: ExecutorRule = {
  name: 'crash-loop',
  check(history, { memoryMs, crashes }) {
    const startFailure = history.probe.startFailure?.();
    if (startFailure) {
      return {
        severity: 'critical',
        title: 'Threads cannot start',
        message: `The threads of "${history.name}" die as they start: ${summarizeError(startFailure)}`,
        remedy: "Check the executor's setup task and its worker options.",
      };
    }
    const losses = recentLosses(history, memoryMs).filter(({ kind }) => kind !== 'ignored-interrupt');
    if (losses.length === 0) return undefined;
    const looping = losses.length >= crashes;
    return {
      severity: looping ? 'critical' : 'warning',
      title: looping ? 'Crash loop' : 'Thread crashed',
      message:
        `"${history.name}" lost ${counted(losses.length, 'thread')} in the last ${lasting(memoryMs)}. ` +
        `The latest: ${losses[0].message}`,
      remedy: 'Look in its tasks for process.exit(), an error thrown from a callback, or a heap that fills up.',
      taskId: losses[0].tasks[0]?.id,
    };
  },
};

function heapFinding(thread: string, usedBytes: number, limitBytes: number, remedy: string): Finding {
  const message =
    `${thread} uses ${megabytes(usedBytes)} of its ${megabytes(limitBytes)} heap ` +
    `(${percent(usedBytes / limitBytes)}).`;
  return { title: 'Near the heap limit', message, remedy };
}

const workerHeap: ExecutorRule = {
  name: 'near-heap-limit',
  check({ name, probe }, { heapShare }) {
    const full = probe
      .threads()
      .find(({ heapUsedBytes, heapLimitBytes }) => heapLimitBytes > 0 && heapUsedBytes >= heapShare * heapLimitBytes);
    if (!full) return undefined;
    const { threadId, heapUsedBytes, heapLimitBytes } = full;
    const remedy = 'Look for what task modules keep between tasks, or raise worker.resourceLimits.';
    return { ...heapFinding(`Thread ${threadId} of "${name}"`, heapUsedBytes, heapLimitBytes, remedy), threadId };
  },
};

const mainHeap: ProcessRule = {
  name: 'near-heap-limit',
  check({ heapLimitBytes }, { heapShare }) {
    const usedBytes = getHeapStatistics().used_heap_size;
    if (usedBytes < heapShare * heapLimitBytes) return undefined;
    const remedy = 'Queued tasks live on this heap: bound the queues, or raise --max-old-space-size.';
    return heapFinding('The main thread', usedBytes, heapLimitBytes, remedy);
  },
};

const mainThreadBlocked: ProcessRule = {
  name: 'main-thread-blocked',
  check({ lastBlock }, { memoryMs }) {
    if (!lastBlock || now() - lastBlock.at > memoryMs) return undefined;
    return {
      title: 'Main thread blocked',
      message:
        `The main thread's event loop stood still for ${lasting(lastBlock.ms)}, ` +
        `${lasting(now() - lastBlock.at)} ago. No future could settle meanwhile.`,
      remedy: 'Move synchronous work into tasks, and submit large batches with map() or put().',
    };
  },
};

export const threadRules: ExecutorRule[] = [stuckTask, ignoredInterrupt, crashLoop, workerHeap];
export const processRules: ProcessRule[] = [mainHeap, mainThreadBlocked];
