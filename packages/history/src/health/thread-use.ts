// How threads have spent their time, and the profiles that say in which function.
import type { Resources, ThreadSnapshot } from '@forkline/facts';
import type { Look } from './captures.js';
import { named, nearestNamed, ownFrame } from './code-words.js';
import type { ExecutorEvidence, ProcessEvidence } from './evidence.js';
import type { HotSpot, Profiled } from './hot-spots.js';
import type { HealthThresholds } from './thresholds.js';

export const MAIN_THREAD = 0;
/** A profile lasts this share of `sustainMs`, and names a function for this many times `memoryMs`. */
const PROFILE = { lasts: 0.4, memories: 10, mostDoublings: 5 };

/** What a thread did between two readings, as shares of the time. */
export interface Use {
  busy: number;
  gc: number;
  /** Ready to run, with no core free. */
  starved: number;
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

export const allOf = <Part>(parts: Part[], holds: (part: Part) => boolean): Part | undefined =>
  parts.every(holds) ? parts[0] : undefined;

export function mainUse({ resources }: ProcessEvidence, windowMs: number): Use[] {
  return partsOf(resources.over(windowMs)).map(([first, last]) => {
    const share = (figure: keyof Resources['main']): number =>
      Math.min(((last.main[figure] ?? 0) - (first.main[figure] ?? 0)) / (last.at - first.at), 1);
    return { busy: share('busyMs'), gc: share('gcMs'), starved: share('coreWaitMs') };
  });
}

/** For each part of the window. `gc` is NaN where the thread has not told it. */
export function threadUse({ readings }: ExecutorEvidence, { threadId }: ThreadSnapshot, windowMs: number): Use[] {
  return partsOf(readings.over(windowMs)).map((pair) => {
    const [before, after] = pair.map(({ threads }) => threads.find((thread) => thread.threadId === threadId));
    const share = (figure: 'busyMs' | 'gcMs' | 'runQueueMs'): number =>
      ((after?.[figure] ?? Number.NaN) - (before?.[figure] ?? Number.NaN)) / (pair[1].at - pair[0].at);
    return { busy: share('busyMs'), gc: share('gcMs'), starved: share('runQueueMs') || 0 };
  });
}

export function profilesOf(
  { captures, snapshot }: ProcessEvidence,
  threadId: number,
  { memoryMs }: HealthThresholds,
): Profiled[] {
  return captures.profilesOf(threadId).filter(({ at }) => at > snapshot.at - PROFILE.memories * memoryMs);
}

export const awaitsProfile = ({ captures }: ProcessEvidence, threadId: number, stands: boolean): boolean =>
  !stands && captures.isLookingAt(threadId);

/** For a thread that is known to have something wrong. It is asked ever more rarely. */
export function profileLook(
  process: ProcessEvidence,
  threadId: number,
  subject: string,
  thresholds: HealthThresholds,
): Look {
  const { sustainMs } = thresholds;
  const spacingMs = sustainMs * 2 ** Math.min(profilesOf(process, threadId, thresholds).length, PROFILE.mostDoublings);
  return { kind: 'profile', threadId, durationMs: PROFILE.lasts * sustainMs, isLight: false, subject, spacingMs };
}

export const howToSee = (isOn: boolean): string =>
  isOn ? 'A profile of the thread shows the function.' : 'Turn on captureStacks to see the function.';

export const functionOf = ({ frames }: HotSpot): string => {
  const place = ownFrame(frames);
  return place ? named(nearestNamed(place, frames)) : 'that code';
};
