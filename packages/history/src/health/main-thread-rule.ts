import type { Stall, StallView } from '@forkline/facts';
import { counted, lasting } from '../words.js';
import { sum } from './activity.js';
import { isInRegex, libraryCall, named, nearestNamed, whereIn } from './code-words.js';
import { type ProcessRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/**
 * The share of `blockedMs` that must be the code's own doing, as a busy machine stretches short turns too. It is less
 * for a stall that repeats or has a place.
 */
const OWN_SHARE = { alone: 0.7, supported: 0.3 };
/**
 * On a starved machine, any code also waits for locks in V8 and the kernel, whose holders have no core. So a stall
 * outside the application's code counts only if this share of it, or this many times `blockedMs`, was its own doing,
 * or if its computing alone was long enough.
 */
const MOSTLY_OWN = { share: 0.5, times: 2 };
/** Shorter stalls count when there are this many at one place, and they take this share of the time. */
const REPEATED = { count: 5, share: 0.15 };
/** So do this many at one place within `memoryMs`, if the code's own part of each is this share of `blockedMs`. */
const HABIT = { count: 4, share: 0.5 };
/** The loaders of the application's modules and of Node's own, such as that behind the first `fetch`. */
const LOADER = /^node:internal\/(?:modules\/|bootstrap\/realm)/;
const MOST_PLACES = 3;

interface Offender {
  view: StallView;
  stalls: Stall[];
  totalMs: number;
}

const callsForkline = ({ frames }: StallView): boolean =>
  libraryCall(frames)?.shortUrl.startsWith('forkline/') ?? false;

/** Loading modules blocks the thread once, while a service starts, and nothing can be moved to a task. */
function isLoading({ frames, count }: StallView): boolean {
  const first = frames.find(({ url, library }) => !library || LOADER.test(url));
  return count < REPEATED.count && first?.library === true;
}

function offenderOf(
  view: StallView,
  at: number,
  { blockedMs, memoryMs, sustainMs }: HealthThresholds,
  stands: boolean,
): Offender[] {
  const leastOwn = view.place && !callsForkline(view) ? 0 : MOSTLY_OWN.share;
  const isOwn = ({ ms, ownMs, computeMs }: Stall): boolean =>
    ownMs >= Math.min(leastOwn * ms, MOSTLY_OWN.times * blockedMs) || computeMs >= OWN_SHARE.alone * blockedMs;
  const stalls = view.latest.filter((stall) => at - stall.at <= memoryMs && isOwn(stall));
  const ownShare =
    view.place || stalls.filter(({ ms }) => ms >= blockedMs).length > 1 ? OWN_SHARE.supported : OWN_SHARE.alone;
  const isLong = stalls.some(({ ms, ownMs }) => ms >= blockedMs && ownMs >= ownShare * blockedMs);
  const isHabit =
    view.place !== null && stalls.filter(({ ownMs }) => ownMs >= HABIT.share * blockedMs).length >= HABIT.count;
  const lately = stalls.filter((stall) => at - stall.at <= 2 * sustainMs);
  const isRepeated =
    lately.length >= REPEATED.count &&
    sum(lately.map(({ ms, ownMs }) => (view.place ? ms : ownMs))) >=
      (stands ? 0.5 : 1) * REPEATED.share * 2 * sustainMs;
  return (isLong || isHabit || isRepeated) && !isLoading(view)
    ? [{ view, stalls, totalMs: sum(stalls.map(({ ms }) => ms)) }]
    : [];
}

function remedyFor(view: StallView, takesStacks: boolean): string {
  const { frames, place } = view;
  const call = libraryCall(frames);
  if (!place) {
    const how = takesStacks
      ? 'A profile of the main thread shows where it is.'
      : 'Turn on captureStacks to see where it is.';
    return `Move synchronous work into tasks, and submit large batches with map() or put(). ${how}`;
  }
  if (callsForkline(view)) return 'Submit large batches with map() or put(), and send less with each task.';
  if (isInRegex(frames))
    return `Rewrite the pattern at ${place.shortUrl}:${place.line} so that it cannot backtrack, or run it in a task with a timeoutMs.`;
  if (call?.functionName.endsWith('Sync'))
    return `Use the asynchronous form of ${call.functionName}, or move the work into a task.`;
  return `Move the work of ${named(nearestNamed(place, frames))} into a task, or split it so that the event loop turns in between.`;
}

export const mainThreadBlocked: ProcessRule = {
  name: 'main-thread-blocked',
  check({ snapshot: { at, main }, captures }, thresholds, stands) {
    const offenders = main.stalls.flatMap((view) => offenderOf(view, at, thresholds, stands));
    const isPlaced = ({ view }: Offender): number => Number(view.place !== null);
    const [worst, ...others] = offenders.sort((a, b) => isPlaced(b) - isPlaced(a) || b.totalMs - a.totalMs);
    if (!worst) return undefined;
    const { view, stalls, totalMs } = worst;
    const where = whereIn(view.frames);
    const longestMs = Math.max(...stalls.map(({ ms }) => ms));
    if (stalls.every(({ mayBeStopped }) => mayBeStopped)) {
      return {
        title: 'Process stopped, or main thread blocked',
        message:
          `The main thread's event loop stood still for ${lasting(longestMs)}, ${lasting(at - view.lastAt)} ago, and ` +
          'computed next to nothing. Either the whole process was stopped, as in a frozen container or a machine that slept, or the thread waited in a synchronous call.',
        remedy: 'Turn on captureStacks, which tells the two apart and names the call.',
        guess: true,
      };
    }
    // A native call lets the stack be taken only when it has returned, which may be a line later.
    const guess = view.delayed && where !== '' && !libraryCall(view.frames)?.functionName.endsWith('Sync');
    const elsewhere = others
      .slice(0, MOST_PLACES - 1)
      .flatMap((other) =>
        other.view.place
          ? ` It also stood still in ${named(other.view.place)}: ${counted(other.stalls.length, 'time')}, ${lasting(other.totalMs)} in all.`
          : [],
      );
    return {
      title: 'Main thread blocked',
      message:
        `The main thread's event loop stood still for ${lasting(longestMs)}${where && ` in ${where}`}` +
        (stalls.length > 1
          ? `. That was the longest of ${counted(stalls.length, 'stall')}${where && ' there'}, ${lasting(totalMs)} in all; the last was`
          : ',') +
        ` ${lasting(at - view.lastAt)} ago. No future could settle meanwhile.` +
        (guess
          ? ' The stack came only when a native call had returned, so the slow call is probably the one before that line.'
          : '') +
        elsewhere.join(''),
      remedy: remedyFor(view, captures.isOn),
      frames: view.frames.length > 0 ? view.frames : undefined,
      guess,
      explains: symptoms(null, 'main-thread-busy'),
    };
  },
};
