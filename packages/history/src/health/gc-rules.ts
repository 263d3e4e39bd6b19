// Time in garbage collection. Node counts only the pauses, so what goes to marking in small steps is seen by profiles.
import { type ThreadSnapshot, threadTitle } from '@forkline/facts';
import { lasting, percent } from '../words.js';
import { highest, meanMs } from './activity.js';
import type { Look } from './captures.js';
import { runsTask, whereIn } from './code-words.js';
import type { ExecutorEvidence, ProcessEvidence } from './evidence.js';
import { MB } from './heap-trend.js';
import type { HotSpot, Profiled } from './hot-spots.js';
import { backlogBehind, type ExecutorRule, type Finding, type ProcessRule, symptoms } from './rule.js';
import {
  allOf,
  awaitsProfile,
  functionOf,
  howToSee,
  MAIN_THREAD,
  mainUse,
  profileLook,
  profilesOf,
  threadUse,
  type Use,
} from './thread-use.js';
import type { HealthThresholds } from './thresholds.js';

/** Collections count only on a thread that is busy for this share of the time. */
const LEAST_BUSY = 0.4;
/** A collection waits for helper threads, so a want of cores stretches it most. Both limits rise by up to this much. */
const STARVED = { busy: 0.5, gc: 0.3 };
/** Pauses that take this part of `gcShare` are worth a light profile. */
const HINT = 0.3;
/** In units of `sustainMs`: the least spacing of such profiles, and how long one proves anything. */
const PROFILE = { spacing: 3, holds: 6, mostDoublings: 4 };
/** More than the young generation holds, so objects are outliving it. */
const WIDE_SWING_BYTES = 24 * MB;
/** Starting a profile walks the heap. */
const SPACING_MS_A_MEGABYTE = 50;

/** A thread, and its use of the last `windowMs` by parts. */
interface Watched {
  readonly process: ProcessEvidence;
  readonly threadId: number;
  readonly heapBytes: number;
  use(windowMs: number): Use[];
}

const mainThread = (process: ProcessEvidence): Watched => ({
  process,
  threadId: MAIN_THREAD,
  heapBytes: process.snapshot.main.vitals.heapUsedBytes,
  use: (windowMs) => mainUse(process, windowMs),
});

const threadsOf = (executor: ExecutorEvidence): (Watched & { snapshot: ThreadSnapshot })[] =>
  executor.snapshot.threads.map((snapshot) => ({
    process: executor.process,
    threadId: snapshot.threadId,
    heapBytes: snapshot.heapUsedBytes ?? 0,
    use: (windowMs) => threadUse(executor, snapshot, windowMs),
    snapshot,
  }));

function isCollecting({ busy, gc, starved }: Use, { gcShare }: HealthThresholds, slack = 1): boolean {
  const want = Math.min(starved / busy, 1);
  const leastBusy = LEAST_BUSY + STARVED.busy * want;
  return busy >= slack * leastBusy && gc >= slack * gcShare * (1 + STARVED.gc * want) * busy;
}

const hints = ({ busy, gc }: Use, { gcShare }: HealthThresholds, slack = 1): boolean =>
  busy >= slack * LEAST_BUSY && gc >= slack * HINT * gcShare * busy;

const useIn = ({ codeShare, gcShare }: Profiled, starved = 0): Use => ({
  busy: codeShare + gcShare,
  gc: gcShare,
  starved,
});

/** The latest profiles that show many collections, unless the thread has told of few since. It takes two in a row. */
function proofOf(thread: Watched, thresholds: HealthThresholds): Profiled[] {
  const { captures, snapshot } = thread.process;
  const { sustainMs } = thresholds;
  const recent = captures.profilesOf(thread.threadId).slice(0, 2);
  if (!recent[0] || recent[0].at < snapshot.at - PROFILE.holds * sustainMs) return [];
  const parts = thread.use(sustainMs);
  const holds = (it: Profiled): boolean => isCollecting(useIn(it, parts[0]?.starved), thresholds);
  if (!holds(recent[0]) || !(parts[0]?.busy >= LEAST_BUSY / 2)) return [];
  return hints(parts[0], thresholds, 0.5) || !parts.every(({ gc }) => gc > 0) ? recent.filter(holds) : [];
}

function pressureOn(thread: Watched, thresholds: HealthThresholds, stands: boolean) {
  const { process, threadId } = thread;
  const windowMs = 2 * thresholds.sustainMs;
  const counted = allOf(thread.use(windowMs), (it) => isCollecting(it, thresholds, stands ? 0.7 : 1));
  const [latest, earlier] = counted ? [] : proofOf(thread, thresholds);
  const use = counted ?? (earlier && useIn(latest));
  if (!use || awaitsProfile(process, threadId, stands)) return undefined;
  const hot = profilesOf(process, threadId, thresholds).find(({ collecting }) => collecting)?.collecting;
  return { threadId, use, hot, when: counted ? `in the last ${lasting(windowMs)}` : 'during a profile' };
}

/** `doubt` is a thread that may collect much though it does not tell, with what bounds the spacing of its profiles. */
function looksAt(
  threads: Watched[],
  subject: string,
  thresholds: HealthThresholds,
  doubt?: { thread: Watched; mostDoublings: number; rivals: number },
): Look[] {
  const { sustainMs } = thresholds;
  const threadThat = (holds: typeof hints): Watched | undefined =>
    threads.find((thread) => allOf(thread.use(sustainMs), (use) => holds(use, thresholds)));
  const lookAt = ({ process, threadId }: Watched, name = subject): Look =>
    profileLook(process, threadId, name, thresholds);
  const counted = threadThat(isCollecting);
  if (counted) return [lookAt(counted, counted.threadId === MAIN_THREAD ? 'main cpu' : `counted ${subject}`)];
  const seen = threads.find((thread) => proofOf(thread, thresholds).length > 0);
  if (seen)
    return [{ ...lookAt(seen), spacingMs: (proofOf(seen, thresholds).length > 1 ? PROFILE.spacing : 1) * sustainMs }];
  const { thread = threadThat(hints), mostDoublings = PROFILE.mostDoublings, rivals = 0 } = doubt ?? {};
  if (!thread) return [];
  // Threads whose profiles keep showing nothing are asked ever more rarely.
  const refuted = threads.flatMap(({ process, threadId }) => process.captures.profilesOf(threadId)).length;
  const times = Math.max(2 ** Math.min(Math.max(refuted - 2, 0), mostDoublings), rivals / 2);
  const spacingMs = Math.max(PROFILE.spacing * sustainMs * times, (SPACING_MS_A_MEGABYTE * thread.heapBytes) / MB);
  return [{ ...lookAt(thread), isLight: true, spacingMs } as Look];
}

export const mainGcLooks = (process: ProcessEvidence, thresholds: HealthThresholds): Look[] =>
  looksAt([mainThread(process)], 'main gc', thresholds);

/** A thread tells of its collections between tasks, and only if it is one of Forkline's. */
function isSilent({ snapshot }: ExecutorEvidence, { gcMs, running }: ThreadSnapshot, sustainMs: number): boolean {
  const holding = running.filter(({ holdsThread }) => holdsThread || snapshot.forkJoin);
  return gcMs === null || holding.some(({ row }) => (row.runMs ?? 0) > sustainMs / 2);
}

export function gcLooks(executor: ExecutorEvidence, thresholds: HealthThresholds): Look[] {
  const { sustainMs } = thresholds;
  const threads = threadsOf(executor);
  const subject = `gc ${executor.name}`;
  const thread = threads.find(
    (it) => isSilent(executor, it.snapshot, sustainMs) && allOf(it.use(sustainMs), ({ busy }) => busy >= LEAST_BUSY),
  );
  if (!thread) return looksAt(threads, subject, thresholds);
  const heaps = executor.readings
    .upTo(2 * sustainMs)
    .flatMap((reading) => reading.threads.find(({ threadId }) => threadId === thread.threadId)?.heapUsedBytes ?? []);
  const mostDoublings = Math.max(...heaps) - Math.min(...heaps) >= WIDE_SWING_BYTES ? 0 : PROFILE.mostDoublings;
  // Many such executors must leave looks for the other rules.
  const rivals = executor.process.executors.filter(({ snapshot }) => snapshot.foreign && snapshot.stats.activeThreads);
  return looksAt(threads, subject, thresholds, { thread, mostDoublings, rivals: rivals.length });
}

function gcFinding(thread: string, use: Use, when: string, hot: HotSpot | undefined, isOn: boolean): Finding {
  const lead = hot && hot.share >= 0.5 ? 'Most collections began in' : 'The cause is probably in';
  return {
    title: 'Much time in garbage collection',
    message:
      `${thread} spent about ${percent(Math.min(use.gc / use.busy, 1))} of its busy time in garbage collection ${when}.` +
      (hot ? ` ${lead} ${whereIn(hot.frames)}.` : ''),
    remedy:
      `Make fewer objects${hot ? ` in ${functionOf(hot)}` : ''}, or hold them for less time: reuse buffers, use typed ` +
      `arrays, and work through large inputs in pieces. ${hot ? '' : `${howToSee(isOn)} `}`,
    frames: hot?.frames,
    guess: hot !== undefined && hot.share < 0.5,
  };
}

export const mainGc: ProcessRule = {
  name: 'gc-pressure',
  check(process, thresholds, stands) {
    const pressure = pressureOn(mainThread(process), thresholds, stands);
    if (!pressure) return undefined;
    const finding = gcFinding('The main thread', pressure.use, pressure.when, pressure.hot, process.captures.isOn);
    return {
      ...finding,
      remedy: `${finding.remedy}A larger --max-semi-space-size makes collections rarer.`,
      threadId: MAIN_THREAD,
      explains: symptoms(null, 'main-thread-busy'),
    };
  },
};

export const threadGc: ExecutorRule = {
  name: 'gc-pressure',
  check(executor, thresholds, stands) {
    const { name, process } = executor;
    const { sustainMs } = thresholds;
    const suspects = threadsOf(executor).flatMap((thread) => pressureOn(thread, thresholds, stands) ?? []);
    const worst = suspects.find(({ hot }) => hot) ?? highest(suspects, ({ use }) => use.gc);
    if (!worst) return undefined;
    const { threadId, use, when, hot } = worst;
    const finding = gcFinding(`${threadTitle(threadId)} of "${name}"`, use, when, hot, process.captures.isOn);
    const tasks = executor.activitySoFar(2 * sustainMs)?.tasks ?? [];
    const proven = tasks.length === 1 ? tasks[0] : tasks.find((task) => runsTask(hot?.frames ?? [], task.name));
    const task = proven ?? highest(tasks, ({ run, each }) => run.count * (each?.computeMs ?? meanMs(run)));
    const whose = proven ? ` The task is ${proven.name}.` : ` The task is probably ${task?.name}, which computed most.`;
    return {
      ...finding,
      message: finding.message + (task ? whose : ''),
      remedy: `${finding.remedy}A larger maxYoungGenerationSizeMb in the thread's resourceLimits makes collections rarer.`,
      threadId,
      taskName: task?.name,
      guess: finding.guess || (task !== undefined && !proven),
      explains: backlogBehind(executor, task?.name, sustainMs),
    };
  },
};
