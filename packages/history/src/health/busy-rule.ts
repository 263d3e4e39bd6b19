// A main thread that is never idle, though it never stands still for long.
import { lasting, percent } from '../words.js';
import type { Look } from './captures.js';
import { whereIn } from './code-words.js';
import type { ProcessEvidence } from './evidence.js';
import type { ProcessRule } from './rule.js';
import {
  allOf,
  awaitsProfile,
  functionOf,
  howToSee,
  MAIN_THREAD,
  mainUse,
  profileLook,
  profilesOf,
} from './thread-use.js';
import type { HealthThresholds } from './thresholds.js';

/** An event loop that is busy for this share of the time has none to spare. */
const FULL = 0.9;
/** A function with less of a profile than this does not stand out. */
const STANDS_OUT = 0.3;

function fullUse(process: ProcessEvidence, windowMs: number, { busyShare }: HealthThresholds, slack = 1) {
  // A machine that gives the thread no core fills its loop too, and the code is not to blame.
  const leastOwn = slack * busyShare * Math.min(process.cores, 1);
  return allOf(mainUse(process, windowMs), ({ busy, starved }) => busy >= slack * FULL && busy - starved >= leastOwn);
}

export function busyLooks(process: ProcessEvidence, thresholds: HealthThresholds): Look[] {
  const isFull = fullUse(process, thresholds.sustainMs, thresholds);
  return isFull ? [profileLook(process, MAIN_THREAD, 'main cpu', thresholds)] : [];
}

export const mainThreadBusy: ProcessRule = {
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
        : `Move work into tasks on threads, or run more processes. ${hot ? '' : howToSee(process.captures.isOn)}`.trim(),
      threadId: MAIN_THREAD,
      frames: hot?.frames,
      guess: hot !== undefined && !standsOut,
    };
  },
};
