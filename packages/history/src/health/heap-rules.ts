// Rules about memory.
import type { ExecutorSnapshot, ThreadSnapshot } from '@forkline/facts';
import { lasting, megabytes, percent, sized } from '../words.js';
import { highest, median } from './activity.js';
import type { Look } from './captures.js';
import { ownFrame, runsTask, whereIn } from './code-words.js';
import type { ExecutorEvidence } from './evidence.js';
import { SUSTAINS_KEPT } from './readings.js';
import { type ExecutorRule, type Finding, type ProcessRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

const MB = 2 ** 20;
const LEAST_BYTES_A_SECOND = 0.5 * MB;
/** Growth is judged by the lowest reading of each slice, which is nearest to what a collection would leave. */
const SLICE_SUSTAINS = 0.4;
const SLICES = { suspect: 4, sure: 6 };
/** Garbage can pile up by this much before V8 collects it, so without a profile the growth must be more. */
const MORE_THAN_GARBAGE = 24 * MB;
/** An allocation profile ends with a full collection, which would stop a thread with a larger heap for too long. */
const LARGEST_PROFILED = 1_024 * MB;

type Measure = (thread: ThreadSnapshot) => number | null;

const used: Measure = ({ heapUsedBytes }) => heapUsedBytes;
const external: Measure = ({ externalBytes }) => externalBytes;
/** With much garbage the whole heap is too noisy, and with little the old generation grows in rare steps. */
const MEASURES: Measure[] = [({ heapOldBytes }) => heapOldBytes, used, external];

interface Growth {
  thread: ThreadSnapshot;
  measure: Measure;
  bytesPerSecond: number;
}

function valueIn({ threads }: ExecutorSnapshot, threadId: number, measure: Measure): number | null {
  const thread = threads.find((candidate) => candidate.threadId === threadId);
  return thread ? measure(thread) : null;
}

/** The threads whose memory rose through the last `slices` slices, but for `dips` of them. The fastest comes first. */
function growthIn(
  { readings, snapshot }: ExecutorEvidence,
  { sustainMs }: HealthThresholds,
  slices: number,
  dips: number,
): Growth[] {
  const sliceMs = SLICE_SUSTAINS * sustainMs;
  const window = readings.over(slices * sliceMs) ?? [];
  const rateOf = (threadId: number, measure: Measure): number => {
    const floors: number[] = new Array(slices).fill(Infinity);
    for (const reading of window) {
      const slice = Math.max(slices - 1 - Math.floor((snapshot.at - reading.at) / sliceMs), 0);
      floors[slice] = Math.min(floors[slice], valueIn(reading, threadId, measure) ?? Infinity);
    }
    const rates = floors.slice(1).map((floor, index) => ((floor - floors[index]) * 1_000) / sliceMs);
    const overall = ((floors[slices - 1] - floors[0]) * 1_000) / (sliceMs * rates.length);
    const flat = rates.filter((rate) => !(rate >= LEAST_BYTES_A_SECOND)).length;
    // A cache that has filled up grew too, and has stopped.
    const goesOn = Math.max(...rates.slice(-2)) >= median(rates) / 2;
    return Number.isFinite(overall) && flat <= dips && goesOn && overall >= median(rates) / 3 ? median(rates) : 0;
  };
  return snapshot.threads
    .flatMap(
      (thread) =>
        MEASURES.map((measure) => ({ thread, measure, bytesPerSecond: rateOf(thread.threadId, measure) })).find(
          ({ bytesPerSecond }) => bytesPerSecond > 0,
        ) ?? [],
    )
    .sort((a, b) => b.bytesPerSecond - a.bytesPerSecond);
}

/** Whether it grew by more than garbage would, to more than the thread has ever had. */
function isBeyondGarbage(
  executor: ExecutorEvidence,
  { thread, measure }: Growth,
  { sustainMs }: HealthThresholds,
): boolean {
  const values = executor.readings
    .upTo(SUSTAINS_KEPT * sustainMs)
    .flatMap((it) => valueIn(it, thread.threadId, measure) ?? []);
  const rise = (measure(thread) ?? 0) - Math.min(...values);
  return rise >= MORE_THAN_GARBAGE && executor.isAtItsPeak(thread);
}

/** The allocation profiles that would tell growth from garbage, and show whose it is. */
export function heapLooks(executor: ExecutorEvidence, thresholds: HealthThresholds): Look[] {
  const { sustainMs, memoryMs } = thresholds;
  const growth = growthIn(executor, thresholds, SLICES.suspect, 0).find(({ measure }) => measure !== external);
  if (!growth || (growth.thread.heapUsedBytes ?? 0) > LARGEST_PROFILED) return [];
  const { threadId } = growth.thread;
  const isKnown = executor.snapshot.threads.some(
    (thread) => (executor.process.captures.retentionOf(thread.threadId)?.bytesPerSecond ?? 0) >= LEAST_BYTES_A_SECOND,
  );
  const spacingMs = (!isKnown && isBeyondGarbage(executor, growth, thresholds) ? 0.5 : 20) * memoryMs;
  return [{ kind: 'allocations', threadId, durationMs: 0.6 * sustainMs, subject: `heap ${executor.name}`, spacingMs }];
}

const heapGrowth: ExecutorRule = {
  name: 'heap-growth',
  check(executor, thresholds, stands) {
    const { name, process, snapshot } = executor;
    const growing = growthIn(executor, thresholds, SLICES.sure, stands ? 2 : 1);
    const retentionOf = ({ thread }: Growth) => process.captures.retentionOf(thread.threadId);
    const isConfirmed = (it: Growth): boolean =>
      (retentionOf(it)?.bytesPerSecond ?? 0) >= Math.max(LEAST_BYTES_A_SECOND, it.bytesPerSecond / 4);
    const isRefuted = (it: Growth): boolean =>
      it.measure !== external && (retentionOf(it)?.at ?? 0) > snapshot.at - thresholds.memoryMs;
    const confirmed = growing.find(isConfirmed);
    const growth =
      confirmed ?? growing.find((it) => !isRefuted(it) && (stands || isBeyondGarbage(executor, it, thresholds)));
    if (!growth) return undefined;
    const { thread, bytesPerSecond, measure } = growth;
    const { threadId, heapUsedBytes, heapLimitBytes } = thread;
    const frames = confirmed && retentionOf(confirmed)?.frames;
    const tasks = executor.activity(2 * thresholds.sustainMs)?.tasks ?? [];
    const proven = tasks.find((task) => runsTask(frames ?? [], task.name));
    const task = proven ?? highest(tasks, ({ run }) => run.count);
    const isExternal = measure === external;
    const room = isExternal
      ? `They take ${megabytes(thread.externalBytes ?? 0)}, and only the memory of the machine limits them.`
      : `It holds ${megabytes(heapUsedBytes ?? 0)}, and at this rate reaches its limit of ${megabytes(heapLimitBytes ?? 0)} in ` +
        `${lasting((Math.max((heapLimitBytes ?? 0) - (heapUsedBytes ?? 0), 0) * 1_000) / bytesPerSecond)}.`;
    const place = frames && ownFrame(frames);
    const others = growing.length - 1;
    return {
      title: 'Heap keeps growing',
      message:
        `The ${isExternal ? 'buffers' : 'heap'} of thread ${threadId} of "${name}" ${isExternal ? 'grow' : 'grows'} by ${sized(bytesPerSecond)} a second` +
        `${others > 0 ? `, and ${others} more of its threads grow too` : ''}. ${room}` +
        (place ? ` Most of what stays is allocated in ${whereIn(frames)}.` : '') +
        (proven
          ? ` The task is ${proven.name}.`
          : task
            ? ` The task is probably ${task.name}, which ran most often.`
            : ''),
      remedy:
        `Look for an array, map or cache that ${place?.functionName ?? task?.name ?? 'a task'} adds to and nothing empties. ` +
        (place || isExternal ? '' : 'An allocation profile of the thread shows the function. ') +
        `Until then, ${isExternal ? 'recycleAfterTasks' : 'recycleHeapMb'} replaces a thread before it fills up.`,
      threadId,
      taskName: task?.name,
      frames,
      guess: !proven,
      explains: symptoms(name, 'near-heap-limit'),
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

export const mainHeap: ProcessRule = {
  name: 'near-heap-limit',
  check({ snapshot }, { heapShare }) {
    const { vitals, heapLimitBytes } = snapshot.main;
    const usedBytes = vitals.heapUsedBytes;
    if (!heapLimitBytes || usedBytes < heapShare * heapLimitBytes) return undefined;
    const remedy = 'Queued tasks live on this heap: bound the queues, or raise --max-old-space-size.';
    return heapFinding('The main thread', usedBytes, heapLimitBytes, remedy);
  },
};

export const heapRules: ExecutorRule[] = [heapGrowth, workerHeap];
