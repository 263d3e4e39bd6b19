// Rules about single threads: the workers, and the main one.
import { type ExecutorSnapshot, MOST_RUNNING, type RunningTask, type ThreadLossView } from '@forkline/facts';
import { Durations } from '../durations.js';
import type { ExecutorHistory } from '../executor-history.js';
import { counted, lasting, megabytes, percent } from '../words.js';
import type { ExecutorRule, Finding, ProcessRule } from './rule.js';

/** After this many successes, a task name has a usual run time. */
const ENOUGH_TO_JUDGE = 20;
/** A pool whose every thread has been stuck for this many times the threshold, with work waiting, is critical. */
const HOPELESS = 6;

/** How long a running task has gone without a new report. */
function silentMs({ row, reportedAt }: RunningTask, at: number): number {
  return at - Math.max(row.startedAt ?? at, reportedAt ?? 0);
}

function usualMs({ taskNames }: ExecutorSnapshot, taskName: string): number {
  const figures = taskNames.find(({ name }) => name === taskName);
  return figures && figures.succeeded >= ENOUGH_TO_JUDGE ? (Durations.of(figures.run).quantile(0.9) ?? 0) : 0;
}

function recentLosses({ losses, snapshot }: ExecutorHistory, memoryMs: number): ThreadLossView[] {
  return losses.filter(({ at }) => at > snapshot.at - memoryMs);
}

const stuckTask: ExecutorRule = {
  name: 'stuck-task',
  check({ name, snapshot }, { stuckTaskMs }) {
    const stuck = snapshot.threads
      .flatMap(({ threadId, running }) =>
        running.map((task) => ({ row: task.row, threadId, ms: silentMs(task, snapshot.at) })),
      )
      .filter(({ row, ms }) => ms >= stuckTaskMs && ms > 2 * usualMs(snapshot, row.name))
      .sort((a, b) => b.ms - a.ms);
    if (stuck.length === 0) return undefined;
    const [{ row, threadId, ms }] = stuck;
    const tasks = new Set(stuck.map((held) => held.row.id)).size;
    const places = snapshot.sizing.maxThreads * Math.min(snapshot.sizing.tasksPerThread, MOST_RUNNING);
    const hopeless = stuck.filter((held) => held.ms >= HOPELESS * stuckTaskMs).length;
    return {
      severity: hopeless >= places && snapshot.stats.queued ? 'critical' : 'warning',
      title: 'Stuck task',
      message:
        `${row.name} has held thread ${threadId} of "${name}" for ${lasting(ms)} without ending or reporting` +
        `${row.waitingOn ? `, and waits on ${row.waitingOn}` : ''}.` +
        (tasks > 1 ? ` In all, ${counted(tasks, 'task')} are stuck.` : ''),
      remedy: "Take the thread's stack to see where it is. Cancel the task, and give such tasks a timeoutMs.",
      taskId: row.id,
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
    const { at, threads, interruptGraceMs } = history.snapshot;
    const patienceMs = Math.min(interruptGraceMs, stuckTaskMs);
    for (const { threadId, running } of threads) {
      for (const { row, interruptedAt } of running) {
        if (interruptedAt === null || at - interruptedAt <= patienceMs) continue;
        const message =
          `${row.name} still holds thread ${threadId} of "${history.name}", ` +
          `${lasting(at - interruptedAt)} after it was interrupted.`;
        return { ...advice, message, taskId: row.id, threadId };
      }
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
    const { startFailure } = history.snapshot;
    if (startFailure) {
      return {
        severity: 'critical',
        title: 'Threads cannot start',
        message: `The threads of "${history.name}" die as they start: ${startFailure}`,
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
  check({ name, snapshot }, { heapShare }) {
    for (const { threadId, heapUsedBytes, heapLimitBytes } of snapshot.threads) {
      if (!heapUsedBytes || !heapLimitBytes || heapUsedBytes < heapShare * heapLimitBytes) continue;
      const remedy = 'Look for what task modules keep between tasks, or raise worker.resourceLimits.';
      return { ...heapFinding(`Thread ${threadId} of "${name}"`, heapUsedBytes, heapLimitBytes, remedy), threadId };
    }
    return undefined;
  },
};

const mainHeap: ProcessRule = {
  name: 'near-heap-limit',
  check({ snapshot }, { heapShare }) {
    const { vitals, heapLimitBytes } = snapshot.main;
    const usedBytes = vitals.heapUsedBytes;
    if (!heapLimitBytes || usedBytes < heapShare * heapLimitBytes) return undefined;
    const remedy = 'Queued tasks live on this heap: bound the queues, or raise --max-old-space-size.';
    return heapFinding('The main thread', usedBytes, heapLimitBytes, remedy);
  },
};

const mainThreadBlocked: ProcessRule = {
  name: 'main-thread-blocked',
  check({ snapshot: { at, main } }, { memoryMs }) {
    const { lastBlock } = main;
    if (!lastBlock || at - lastBlock.at > memoryMs) return undefined;
    return {
      title: 'Main thread blocked',
      message:
        `The main thread's event loop stood still for ${lasting(lastBlock.ms)}, ` +
        `${lasting(at - lastBlock.at)} ago. No future could settle meanwhile.`,
      remedy: 'Move synchronous work into tasks, and submit large batches with map() or put().',
    };
  },
};

export const threadRules: ExecutorRule[] = [stuckTask, ignoredInterrupt, crashLoop, workerHeap];
export const processRules: ProcessRule[] = [mainHeap, mainThreadBlocked];
