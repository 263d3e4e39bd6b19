// Rules about how much work an executor gets, and how it ends.
import { utilisationOf } from '../step.js';
import { counted, lasting, percent } from '../words.js';
import type { ExecutorRule } from './rule.js';

const saturated: ExecutorRule = {
  name: 'saturated',
  check({ name, series }, { sustainMs, saturation }) {
    const step = series.total(sustainMs);
    const utilisation = utilisationOf(step);
    if (step.to - step.from < sustainMs || step.queuedLowest === 0 || utilisation < saturation) return undefined;
    return {
      title: 'Saturated',
      message:
        `The threads of "${name}" were ${percent(utilisation)} busy for the last ${lasting(sustainMs)}, ` +
        `and its queue never emptied: it holds ${counted(step.queuedAfter, 'task')}.`,
      remedy: 'Add threads if cores are free. Otherwise make the tasks cheaper, or submit fewer.',
    };
  },
};

const queueGrowing: ExecutorRule = {
  name: 'queue-growing',
  check({ name, series, snapshot }, { sustainMs, queueGrowth }) {
    const { queuedBefore, queuedAfter } = series.total(sustainMs);
    // Growth in both halves tells a lasting excess from one burst.
    const midway = series.total(sustainMs / 2).queuedBefore;
    if (queuedAfter - queuedBefore < queueGrowth || midway <= queuedBefore || queuedAfter <= midway) return undefined;
    return {
      title: 'Queue growing',
      message:
        `The queue of "${name}" grew from ${counted(queuedBefore, 'task')} to ${counted(queuedAfter, 'task')} ` +
        `in the last ${lasting(sustainMs)}.`,
      remedy:
        snapshot.state === 'paused'
          ? 'The executor is paused. Resume it.'
          : 'Tasks arrive faster than they finish. Add threads, or set queueCapacity and submit with put().',
    };
  },
};

const rejections: ExecutorRule = {
  name: 'rejections',
  check({ name, series, snapshot }, thresholds) {
    const { rejected } = series.total(thresholds.memoryMs).figures;
    if (rejected < thresholds.rejections) return undefined;
    return {
      title: 'Rejecting tasks',
      message: `"${name}" rejected ${counted(rejected, 'task')} in the last ${lasting(thresholds.memoryMs)}.`,
      remedy:
        snapshot.state === 'shutting-down'
          ? 'It is shut down. Stop submitting to it.'
          : 'Its queue was full. Use put() to wait for room, raise queueCapacity, or add threads.',
    };
  },
};

const risingFailures: ExecutorRule = {
  name: 'rising-failures',
  check({ name, series, log }, { sustainMs, memoryMs, failures, failureShare }) {
    // The short window sees a sudden turn that the successes before it would hide.
    for (const windowMs of [memoryMs, Math.min(sustainMs, memoryMs)]) {
      const { failed, succeeded } = series.total(windowMs).figures;
      if (failed < failures || failed < failureShare * (failed + succeeded)) continue;
      const latest = log.records.findLast(({ row }) => row.state === 'failed')?.row;
      return {
        title: 'Tasks failing',
        message:
          `${percent(failed / (failed + succeeded))} of the tasks of "${name}" failed in the last ` +
          `${lasting(windowMs)} (${counted(failed, 'task')}).` +
          (latest ? ` The latest, ${latest.name}, threw ${latest.errorSummary}` : ''),
        remedy: 'Open a failed task for its stack and causes.',
        taskId: latest?.id,
      };
    }
    return undefined;
  },
};

export const loadRules: ExecutorRule[] = [saturated, queueGrowing, rejections, risingFailures];
