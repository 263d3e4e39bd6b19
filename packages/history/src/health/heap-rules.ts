// Rules about memory.
import { type ThreadHeap, threadName, threadTitle } from '@forkline/facts';
import { lasting, listed, megabytes, percent, sized } from '../words.js';
import { highest, meanMs } from './activity.js';
import type { Look, Retention } from './captures.js';
import { named, nearestNamed, ownFrame, runsTask, whereIn } from './code-words.js';
import type { ProcessEvidence } from './evidence.js';
import {
  type Growth,
  type Heaps,
  type HeapTrend,
  LEAST_BYTES_A_SECOND,
  type Leak,
  MB,
  memoryOf,
  SLICES,
} from './heap-trend.js';
import { type ExecutorRule, type Finding, type ProcessRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/** In units of `sustainMs`: a profile's length, how long its word holds, and the spacing of second and of first ones. */
const PROFILE = { lasts: 0.5, holds: 3, second: 0.9, spacing: 2 };
/** A profile takes two full collections, which would stop a thread with a larger heap for too long. */
const LARGEST_PROFILED = 256 * MB;
const SPACING_MS_A_MEGABYTE = 250;
const MOST_DOUBLINGS = 5;
const MOST_SUSPECTS = 4;
const LONG_QUEUE = 100;

/** The threads of an executor, or the main thread. */
interface Owner {
  readonly name: string;
  readonly snapshot: Heaps;
  readonly process: ProcessEvidence;
  readonly heaps: HeapTrend;
  readonly leak: Leak | undefined;
}

export function mainOwner(process: ProcessEvidence): Owner {
  const { resources, snapshot, heaps, leak } = process;
  return { name: '', snapshot: resources.upTo(0).at(-1) ?? { at: snapshot.at, threads: [] }, process, heaps, leak };
}

const isGrowth = ({ bytesPerSecond }: Retention): boolean => bytesPerSecond >= LEAST_BYTES_A_SECOND;

function canProfile({ process }: Owner, { thread, isExternal }: Growth): boolean {
  return process.captures.isOn && !isExternal && (thread.heapOldBytes ?? thread.heapUsedBytes ?? 0) <= LARGEST_PROFILED;
}

/** The thread's latest profiles that show growth, newest first. Two in a row tell a leak from a cache that fills up. */
function proofOf({ process, snapshot }: Owner, thread: ThreadHeap, { sustainMs }: HealthThresholds): Retention[] {
  const latest = process.captures.retentionsOf(thread.threadId).slice(0, 2);
  if (!latest[0] || !isGrowth(latest[0]) || latest[0].at < snapshot.at - PROFILE.holds * sustainMs) return [];
  return latest.filter((it) => isGrowth(it) && it.at > latest[0].at - PROFILE.holds * sustainMs);
}

/** The allocation profile that would tell growth from garbage, and show whose it is. */
export function heapLooks(owner: Owner, thresholds: HealthThresholds): Look[] {
  const { name, snapshot, process, heaps, leak } = owner;
  if (leak?.isGrowing) return [];
  const durationMs = PROFILE.lasts * thresholds.sustainMs;
  const look = ({ threadId }: ThreadHeap, spacingMs: number): Look[] => [
    { kind: 'allocations', threadId, durationMs, subject: `heap ${name}`, spacingMs },
  ];
  const halfProven = snapshot.threads.find((thread) => proofOf(owner, thread, thresholds).length === 1);
  if (halfProven) return look(halfProven, PROFILE.second * thresholds.sustainMs);
  const suspect = heaps.suspects().find((growth) => canProfile(owner, growth));
  if (!suspect) return [];
  // A pool whose growth keeps proving to be garbage is asked ever more rarely.
  const refuted = snapshot.threads
    .flatMap(({ threadId }) => process.captures.retentionsOf(threadId))
    .filter((it) => !isGrowth(it));
  const doublings = suspect.isLarge ? 0 : Math.min(Math.max(refuted.length - 1, 0), MOST_DOUBLINGS);
  // A fast leak would outrun a spacing that grows with the heap.
  const bySize = suspect.isLarge ? 0 : (SPACING_MS_A_MEGABYTE * (suspect.thread.heapUsedBytes ?? 0)) / MB;
  return look(suspect.thread, Math.max(PROFILE.spacing * thresholds.sustainMs * 2 ** doublings, bySize));
}

function leakIn(owner: Owner, thresholds: HealthThresholds, stands: boolean): Growth | undefined {
  for (const thread of owner.snapshot.threads) {
    const [latest, earlier] = proofOf(owner, thread, thresholds);
    if (earlier)
      return {
        thread,
        isExternal: false,
        isLarge: true,
        bytesPerSecond: (latest.bytesPerSecond + earlier.bytesPerSecond) / 2,
      };
  }
  if (!stands) return owner.heaps.evident().find((growth) => !canProfile(owner, growth));
  const growing = owner.heaps.growing(SLICES.sure, 2);
  return growing.find(({ thread }) => owner.process.captures.retentionsOf(thread.threadId).length > 0) ?? growing[0];
}

/** A leak grows only while tasks come, so one that was found goes on counting while its thread keeps the memory. */
function nextLeak(owner: Owner, thresholds: HealthThresholds): Leak | undefined {
  const { leak, snapshot } = owner;
  const growth = leakIn(owner, thresholds, leak?.isGrowing ?? false);
  if (growth) return { ...growth, isGrowing: true, grewAt: snapshot.at };
  if (!leak || leak.grewAt < snapshot.at - thresholds.memoryMs) return undefined;
  const thread = snapshot.threads.find(({ threadId }) => threadId === leak.thread.threadId);
  return thread && memoryOf(thread) > memoryOf(leak.thread) / 2 ? { ...leak, isGrowing: false } : undefined;
}

function roomOf({ thread, isExternal, bytesPerSecond }: Growth): string {
  if (isExternal)
    return `They take ${megabytes(thread.externalBytes ?? 0)}, and only the memory of the machine limits them.`;
  const [used, limit] = [thread.heapUsedBytes ?? 0, thread.heapLimitBytes ?? 0];
  const leftMs = (Math.max(limit - used, 0) * 1_000) / bytesPerSecond;
  return `It holds ${megabytes(used)}, and at this rate reaches its limit of ${megabytes(limit)} in ${lasting(leftMs)}.`;
}

function growthOf(subject: string, leak: Leak, at: number, frames: Retention['frames']): string {
  const rate = `by ${sized(leak.bytesPerSecond)} a second`;
  const growth = leak.isGrowing
    ? `${leak.isExternal ? 'grow' : 'grows'} ${rate}`
    : `grew ${rate} until ${lasting(at - leak.grewAt)} ago`;
  return (
    `The ${leak.isExternal ? 'buffers' : 'heap'} of ${subject} ${growth}. ${roomOf(leak)}` +
    (ownFrame(frames) ? ` Most of what stays is allocated in ${whereIn(frames)}.` : '')
  );
}

const mainHeapGrowth: ProcessRule = {
  name: 'heap-growth',
  check(process, thresholds) {
    process.leak = nextLeak(mainOwner(process), thresholds);
    const { leak, captures, snapshot, executors } = process;
    if (!leak) return undefined;
    const frames = captures.retentionsOf(leak.thread.threadId).find(isGrowth)?.frames ?? [];
    // Queued tasks and the monitor's records are on this heap. The first have their own rule, and the second a limit.
    const maker = frames.find(({ url }) => url !== '' && !url.startsWith('node:'));
    const hasQueue = executors.some(({ snapshot }) => (snapshot.stats.queued ?? 0) >= LONG_QUEUE);
    if (maker ? maker.shortUrl.startsWith('forkline/') : hasQueue) return undefined;
    const place = ownFrame(frames);
    const library = !place && maker ? ` Most of what stays is allocated in ${whereIn(frames)}.` : '';
    const how = captures.isOn
      ? 'An allocation profile of the thread shows the function.'
      : 'Turn on captureStacks to see the function.';
    return {
      title: 'Heap keeps growing',
      message:
        growthOf('the main thread', leak, snapshot.at, frames) + library + (maker ? '' : ' It is probably a leak.'),
      remedy:
        `Look for an array, map, cache or list of listeners that ${place ? named(nearestNamed(place, frames)) : 'the code'} adds to and nothing empties.` +
        (maker || leak.isExternal ? '' : ` ${how}`),
      threadId: leak.thread.threadId,
      frames,
      guess: !maker,
      explains: symptoms(null, 'near-heap-limit', 'gc-pressure'),
    };
  },
};

const heapGrowth: ExecutorRule = {
  name: 'heap-growth',
  check(executor, thresholds) {
    executor.leak = nextLeak(executor, thresholds);
    const { leak } = executor;
    if (!leak) return undefined;
    const { thread, isExternal } = leak;
    const frames = executor.process.captures.retentionsOf(thread.threadId).find(isGrowth)?.frames ?? [];
    const place = ownFrame(frames);
    const tasks = executor.activitySoFar(2 * thresholds.sustainMs)?.tasks ?? [];
    const proven = [...tasks, ...executor.snapshot.taskNames].find(({ name }) => runsTask(frames, name));
    const task = proven ?? highest(tasks, ({ run, each }) => run.count * (each?.computeMs ?? meanMs(run)));
    const others = tasks.flatMap(({ name }) => (name === task?.name ? [] : name)).slice(0, MOST_SUSPECTS - 1);
    const whose = proven
      ? ` The task is ${proven.name}.`
      : ` The task is probably ${task?.name}, which computed most${others.length > 0 ? `, but ${listed(others)} ran too` : ''}.`;
    const subject = `${threadName(thread.threadId)} of "${executor.name}"`;
    return {
      title: 'Heap keeps growing',
      message: growthOf(subject, leak, executor.snapshot.at, frames) + (task ? whose : ''),
      remedy:
        `Look for an array, map or cache that ${place ? named(nearestNamed(place, frames)) : (proven?.name ?? 'a task')}, or a function that it calls, adds to and nothing empties. ` +
        (place || isExternal ? '' : 'An allocation profile of the thread shows the function. ') +
        `Until then, ${isExternal ? 'recycleAfterTasks' : 'recycleHeapMb'} replaces a thread before it fills up.`,
      threadId: thread.threadId,
      taskName: task?.name,
      frames,
      guess: !proven,
      explains: symptoms(executor.name, 'near-heap-limit', 'gc-pressure'),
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
      return {
        ...heapFinding(`${threadTitle(threadId)} of "${name}"`, heapUsedBytes, heapLimitBytes, remedy),
        threadId,
      };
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

export const mainHeapRules: ProcessRule[] = [mainHeapGrowth, mainHeap];
export const heapRules: ExecutorRule[] = [heapGrowth, workerHeap];
