// Rules that say only that an executor does not keep up. A rule that finds the cause replaces them.
import { utilisationOf } from '../step.js';
import { counted, lasting, percent } from '../words.js';
import { heldShare } from './activity.js';
import { capacityAdvice } from './advice.js';
import { whereIn } from './code-words.js';
import type { ExecutorEvidence } from './evidence.js';
import type { ExecutorRule } from './rule.js';

const isAlwaysQueued = ({ history }: ExecutorEvidence, windowMs: number): boolean =>
  history.series.steps(windowMs).every(({ queuedLowest }) => queuedLowest > 0);

const saturated: ExecutorRule = {
  name: 'saturated',
  check(executor, thresholds) {
    if (!isAlwaysQueued(executor, thresholds.sustainMs)) return undefined;
    const { sustainMs, saturation, memoryMs } = thresholds;
    const step = executor.history.series.total(sustainMs);
    const utilisation = utilisationOf(step);
    if (step.to - step.from < sustainMs || utilisation < saturation) return undefined;
    const activity = executor.activity(sustainMs);
    const top = activity?.tasks[0];
    const frames = top && executor.process.captures.framesIn(top.name, step.to - 2 * memoryMs);
    return {
      title: 'Saturated',
      message:
        `The threads of "${executor.name}" were ${percent(utilisation)} busy for the last ${lasting(sustainMs)}, ` +
        `and its queue never emptied: it holds ${counted(step.queuedAfter, 'task')}.` +
        (top ? ` ${top.name} took ${percent(heldShare(activity, top))} of their time.` : '') +
        (frames ? ` One stack found it in ${whereIn(frames)}.` : ''),
      remedy: capacityAdvice(executor, thresholds),
      taskName: top?.name,
      frames,
    };
  },
};

const queueGrowing: ExecutorRule = {
  name: 'queue-growing',
  check(executor, thresholds) {
    const { sustainMs, queueGrowth } = thresholds;
    const { series } = executor.history;
    // Growth in both halves, with no moment of an empty queue, tells a lasting excess from bursts.
    if (!isAlwaysQueued(executor, 0.8 * sustainMs)) return undefined;
    const { from, to, queuedBefore, queuedAfter } = series.total(sustainMs);
    const midway = series.total(sustainMs / 2).queuedBefore;
    if (to - from < sustainMs) return undefined;
    if (queuedAfter - queuedBefore < queueGrowth || midway <= queuedBefore || queuedAfter <= midway) return undefined;
    return {
      title: 'Queue growing',
      message:
        `The queue of "${executor.name}" grew from ${counted(queuedBefore, 'task')} to ${counted(queuedAfter, 'task')} ` +
        `in the last ${lasting(sustainMs)}.`,
      remedy: `${capacityAdvice(executor, thresholds)} To bound the queue, set queueCapacity and submit with put().`,
    };
  },
};

function rejectionAdvice({ snapshot: { state, resizedAt }, history }: ExecutorEvidence): string {
  if (state === 'shutting-down') return 'It is shut down. Stop submitting to it.';
  const steps = resizedAt === null ? [] : history.series.after(resizedAt);
  if (resizedAt !== null && steps.every(({ figures }) => figures.rejected === 0)) {
    return 'It has rejected none since it was resized.';
  }
  return 'Its queue was full. Use put() to wait for room, or raise queueCapacity.';
}

const rejections: ExecutorRule = {
  name: 'rejections',
  check(executor, thresholds) {
    const rejected = executor.history.series.count('rejected', thresholds.memoryMs);
    if (rejected < thresholds.rejections) return undefined;
    return {
      title: 'Rejecting tasks',
      message: `"${executor.name}" rejected ${counted(rejected, 'task')} in the last ${lasting(thresholds.memoryMs)}.`,
      count: rejected,
      remedy: rejectionAdvice(executor),
    };
  },
};

export const loadRules: ExecutorRule[] = [saturated, queueGrowing, rejections];
