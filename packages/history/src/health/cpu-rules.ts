// Rules about where a thread's time goes: all of the main thread's, and any thread's in garbage collection.
import type { Resources, ThreadSnapshot } from '@forkline/facts';
import { lasting, percent } from '../words.js';
import { highest, meanMs } from './activity.js';
import type { Look } from './captures.js';
import { named, nearestNamed, ownFrame, runsTask, whereIn } from './code-words.js';
import type { ExecutorEvidence, ProcessEvidence } from './evidence.js';
import { MB } from './heap-trend.js';
import type { HotSpot, Profiled } from './hot-spots.js';
import { backlogBehind, type ExecutorRule, type Finding, type ProcessRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

const MAIN_THREAD = 0;
/** An event loop that is busy for this share of the time has none to spare. */
const FULL = 0.9;
/** A function with less of a profile than this does not stand out. */
const STANDS_OUT = 0.3;
/** Collections count only on a thread that is busy for this share of the time. */
const LEAST_BUSY = 0.4;
/** A collection waits for helper threads, so a want of cores stretches it most. Both limits rise by up to this much. */
const STARVED = { busy: 0.5, gc: 0.3 };
/**
 * In units of `sustainMs`: a profile's length, the spacing of those of a thread that tells nothing, and how long one
 * proves anything. It names a function for that many `memories`.
 */
const PROFILE = { lasts: 0.4, spacing: 3, holds: 6, memories: 10 };
const MOST_DOUBLINGS = 4;
/** More than the young generation holds, so objects are outliving it. */
const WIDE_SWING_BYTES = 24 * MB;
/** Starting a profile walks the heap. */
const SPACING_MS_A_MEGABYTE = 50;

/** What a thread did between two readings, as shares of the time. */
interface Use {
  busy: number;
  gc: number;
  /** Ready to run, with no core free. */
  starved: number;
}

function isCollecting({ busy, gc, starved }: Use, { gcShare }: HealthThresholds, slack = 1): boolean {
  const want = Math.min(starved / busy, 1);
  const leastBusy = LEAST_BUSY + STARVED.busy * want;
  return busy >= slack * leastBusy && gc >= slack * gcShare * (1 + STARVED.gc * want) * busy;
}

/** The whole of `readings` and each half, so that one burst or pause cannot stand for a lasting state. */
function partsOf<Reading>(readings: Reading[] = []): [Reading, Reading][] {
  if (readings.length < 5) return [];
  const [first, middle, last] = [readings[0], readings[readings.length >> 1], readings[readings.length - 1]];
  return [
    [first, last],
    [first, middle],
    [middle, last],
  ];
}

const allOf = <Part>(parts: Part[], holds: (part: Part) => boolean): Part | undefined =>
  parts.every(holds) ? parts[0] : undefined;

function mainUse({ resources }: ProcessEvidence, windowMs: number): Use[] {
  return partsOf(resources.over(windowMs)).map(([first, last]) => {
    const share = (figure: keyof Resources['main']): number =>
      Math.min(((last.main[figure] ?? 0) - (first.main[figure] ?? 0)) / (last.at - first.at), 1);
    return { busy: share('busyMs'), gc: share('gcMs'), starved: share('coreWaitMs') };
  });
}

function fullUse(process: ProcessEvidence, windowMs: number, { busyShare }: HealthThresholds, slack = 1) {
  // A machine that gives the thread no core fills its loop too, and the code is not to blame.
  const leastOwn = slack * busyShare * Math.min(process.cores, 1);
  return allOf(mainUse(process, windowMs), ({ busy, starved }) => busy >= slack * FULL && busy - starved >= leastOwn);
}

function profilesOf(
  { captures, snapshot }: ProcessEvidence,
  threadId: number,
  { memoryMs }: HealthThresholds,
): Profiled[] {
  return captures.profilesOf(threadId).filter(({ at }) => at > snapshot.at - PROFILE.memories * memoryMs);
}

const awaitsProfile = ({ captures }: ProcessEvidence, threadId: number, stands: boolean): boolean =>
  !stands && captures.isLookingAt(threadId);

/** For a thread that is known to have something wrong. It is asked ever more rarely. */
function profileLook(process: ProcessEvidence, threadId: number, subject: string, thresholds: HealthThresholds): Look {
  const { sustainMs } = thresholds;
  const spacingMs = sustainMs * 2 ** Math.min(profilesOf(process, threadId, thresholds).length, MOST_DOUBLINGS + 1);
  return { kind: 'profile', threadId, durationMs: PROFILE.lasts * sustainMs, isLight: false, subject, spacingMs };
}

export function mainCpuLooks(process: ProcessEvidence, thresholds: HealthThresholds): Look[] {
  const { sustainMs } = thresholds;
  const isSuspect =
    fullUse(process, sustainMs, thresholds) ?? allOf(mainUse(process, sustainMs), (it) => isCollecting(it, thresholds));
  return isSuspect ? [profileLook(process, MAIN_THREAD, 'main cpu', thresholds)] : [];
}

const HOW_TO_SEE = (isOn: boolean): string =>
  isOn ? 'A profile of the thread shows the function.' : 'Turn on captureStacks to see the function.';

const functionOf = ({ frames }: HotSpot): string => {
  const place = ownFrame(frames);
  return place ? named(nearestNamed(place, frames)) : 'that code';
};

const mainThreadBusy: ProcessRule = {
  name: 'main-thread-busy',
  check(process, thresholds, stands) {
    const { sustainMs } = thresholds;
    const use = fullUse(process, 2 * sustainMs, thresholds, stands ? 0.85 : 1);
    if (!use || awaitsProfile(process, MAIN_THREAD, stands)) return undefined;
    const hot = profilesOf(process, MAIN_THREAD, thresholds)[0]?.computing;
    const standsOut = hot !== undefined && hot.share >= STANDS_OUT;
    const found = standsOut ? 'A profile found' : 'No one function stands out, so this is a guess: a profile found';
    return {
      title: 'Main thread has no time to spare',
      message:
        `The main thread's event loop was ${percent(use.busy)} busy for the last ${lasting(2 * sustainMs)}, so ` +
        'everything that it does waits its turn.' +
        (use.starved >= 0.1 ? ` It waited for a core for ${percent(use.starved)} of the time.` : '') +
        (hot ? ` ${found} ${percent(hot.share)} of its work in ${whereIn(hot.frames)}.` : ''),
      remedy: standsOut
        ? `Make ${functionOf(hot)} cheaper, or move its work into a task on a thread.`
        : `Move work into tasks on threads, or run more processes. ${hot ? '' : HOW_TO_SEE(process.captures.isOn)}`.trim(),
      threadId: MAIN_THREAD,
      frames: hot?.frames,
      guess: hot !== undefined && !standsOut,
    };
  },
};

function gcFinding(thread: string, use: Use, when: string, hot: HotSpot | undefined, isOn: boolean): Finding {
  const lead = hot && hot.share >= 0.5 ? 'Most collections began in' : 'The cause is probably in';
  return {
    title: 'Much time in garbage collection',
    message:
      `${thread} spent about ${percent(Math.min(use.gc / use.busy, 1))} of its busy time in garbage collection ${when}.` +
      (hot ? ` ${lead} ${whereIn(hot.frames)}.` : ''),
    remedy:
      `Make fewer objects${hot ? ` in ${functionOf(hot)}` : ''}, or hold them for less time: reuse buffers, use typed ` +
      `arrays, and work through large inputs in pieces. ${hot ? '' : `${HOW_TO_SEE(isOn)} `}`,
    frames: hot?.frames,
    guess: hot !== undefined && hot.share < 0.5,
  };
}

const mainGc: ProcessRule = {
  name: 'gc-pressure',
  check(process, thresholds, stands) {
    const { sustainMs } = thresholds;
    const use = allOf(mainUse(process, 2 * sustainMs), (it) => isCollecting(it, thresholds, stands ? 0.7 : 1));
    if (!use || awaitsProfile(process, MAIN_THREAD, stands)) return undefined;
    const hot = profilesOf(process, MAIN_THREAD, thresholds)[0]?.collecting;
    const when = `in the last ${lasting(2 * sustainMs)}`;
    const finding = gcFinding('The main thread', use, when, hot, process.captures.isOn);
    return {
      ...finding,
      remedy: `${finding.remedy}A larger --max-semi-space-size makes collections rarer.`,
      threadId: MAIN_THREAD,
      explains: symptoms(null, 'main-thread-busy'),
    };
  },
};

/** For each part of the window. `gc` is NaN where the thread has not told it. */
function threadUse({ readings }: ExecutorEvidence, { threadId }: ThreadSnapshot, windowMs: number): Use[] {
  return partsOf(readings.over(windowMs)).map((pair) => {
    const [before, after] = pair.map(({ threads }) => threads.find((thread) => thread.threadId === threadId));
    const share = (figure: 'busyMs' | 'gcMs' | 'runQueueMs'): number =>
      ((after?.[figure] ?? Number.NaN) - (before?.[figure] ?? Number.NaN)) / (pair[1].at - pair[0].at);
    return { busy: share('busyMs'), gc: share('gcMs'), starved: share('runQueueMs') || 0 };
  });
}

const useIn = ({ codeShare, gcShare }: Profiled, starved = 0): Use => ({
  busy: codeShare + gcShare,
  gc: gcShare,
  starved,
});

/** A thread tells of its collections between tasks, and only if it is one of Forkline's. */
function isSilent({ snapshot }: ExecutorEvidence, { gcMs, running }: ThreadSnapshot, sustainMs: number): boolean {
  const holding = running.filter(({ holdsThread }) => holdsThread || snapshot.forkJoin);
  return gcMs === null || holding.some(({ row }) => (row.runMs ?? 0) > sustainMs / 2);
}

/** The latest profiles that show many collections, of a busy thread that has not told of them. It takes two in a row. */
function proofOf(executor: ExecutorEvidence, thread: ThreadSnapshot, thresholds: HealthThresholds): Profiled[] {
  const { captures, snapshot } = executor.process;
  const { sustainMs } = thresholds;
  const recent = captures.profilesOf(thread.threadId).slice(0, 2);
  if (!recent[0] || recent[0].at < snapshot.at - PROFILE.holds * sustainMs) return [];
  const parts = threadUse(executor, thread, sustainMs);
  const holds = (it: Profiled): boolean => isCollecting(useIn(it, parts[0]?.starved), thresholds);
  if (!holds(recent[0])) return [];
  return parts[0]?.busy > 0 && !parts.every(({ gc }) => gc > 0) ? recent.filter(holds) : [];
}

export function gcLooks(executor: ExecutorEvidence, thresholds: HealthThresholds): Look[] {
  const { name, process, snapshot } = executor;
  const { sustainMs } = thresholds;
  const subject = `gc ${name}`;
  const threadThat = (holds: (use: Use, thread: ThreadSnapshot) => boolean): ThreadSnapshot | undefined =>
    snapshot.threads.find((thread) => allOf(threadUse(executor, thread, sustainMs), (use) => holds(use, thread)));
  const counted = threadThat((use) => isCollecting(use, thresholds));
  if (counted) return [profileLook(process, counted.threadId, `counted ${subject}`, thresholds)];
  const seen = snapshot.threads.find((thread) => proofOf(executor, thread, thresholds).length > 0);
  if (seen) {
    const spacingMs = (proofOf(executor, seen, thresholds).length > 1 ? PROFILE.spacing : 1) * sustainMs;
    return [{ ...profileLook(process, seen.threadId, subject, thresholds), spacingMs }];
  }
  const silent = threadThat(({ busy }, thread) => busy >= LEAST_BUSY && isSilent(executor, thread, sustainMs));
  if (!silent) return [];
  // An executor whose profiles keep showing nothing is asked ever more rarely, unless its heap swings widely.
  const refuted = snapshot.threads.flatMap(({ threadId }) => process.captures.profilesOf(threadId)).length;
  const heaps = executor.readings
    .upTo(2 * sustainMs)
    .flatMap(({ threads }) => threads.find(({ threadId }) => threadId === silent.threadId)?.heapUsedBytes ?? []);
  const doublings = Math.max(...heaps) - Math.min(...heaps) >= WIDE_SWING_BYTES ? 0 : Math.max(refuted - 2, 0);
  // Many such executors must leave looks for the other rules.
  const rivals = process.executors.filter(({ snapshot }) => snapshot.foreign && snapshot.stats.activeThreads).length;
  const spacingMs = Math.max(
    PROFILE.spacing * sustainMs * Math.max(2 ** Math.min(doublings, MOST_DOUBLINGS), rivals / 2),
    (SPACING_MS_A_MEGABYTE * (silent.heapUsedBytes ?? 0)) / MB,
  );
  const durationMs = PROFILE.lasts * sustainMs;
  return [{ kind: 'profile', threadId: silent.threadId, durationMs, isLight: true, subject, spacingMs }];
}

const threadGc: ExecutorRule = {
  name: 'gc-pressure',
  check(executor, thresholds, stands) {
    const { name, process, snapshot } = executor;
    const { sustainMs } = thresholds;
    const suspects = snapshot.threads.flatMap((thread) => {
      const parts = threadUse(executor, thread, 2 * sustainMs);
      const use = allOf(parts, (it) => isCollecting(it, thresholds, stands ? 0.7 : 1));
      if (use) return { thread, use, when: `in the last ${lasting(2 * sustainMs)}` };
      const [latest, earlier] = proofOf(executor, thread, thresholds);
      return earlier ? { thread, use: useIn(latest), when: 'during a profile' } : [];
    });
    const hotIn = ({ threadId }: ThreadSnapshot) => profilesOf(process, threadId, thresholds)[0]?.collecting;
    const worst = suspects.find(({ thread }) => hotIn(thread)) ?? highest(suspects, ({ use }) => use.gc);
    if (!worst || awaitsProfile(process, worst.thread.threadId, stands)) return undefined;
    const { thread, use, when } = worst;
    const hot = hotIn(thread);
    const finding = gcFinding(`Thread ${thread.threadId} of "${name}"`, use, when, hot, process.captures.isOn);
    const tasks = executor.activitySoFar(2 * sustainMs)?.tasks ?? [];
    const proven = tasks.length === 1 ? tasks[0] : tasks.find((task) => runsTask(hot?.frames ?? [], task.name));
    const task = proven ?? highest(tasks, ({ run, each }) => run.count * (each?.computeMs ?? meanMs(run)));
    const whose = proven ? ` The task is ${proven.name}.` : ` The task is probably ${task?.name}, which computed most.`;
    return {
      ...finding,
      message: finding.message + (task ? whose : ''),
      remedy: `${finding.remedy}A larger maxYoungGenerationSizeMb in the thread's resourceLimits makes collections rarer.`,
      threadId: thread.threadId,
      taskName: task?.name,
      guess: finding.guess || (task !== undefined && !proven),
      explains: backlogBehind(executor, task?.name, sustainMs),
    };
  },
};

export const mainCpuRules: ProcessRule[] = [mainThreadBusy, mainGc];
export const gcRules: ExecutorRule[] = [threadGc];
