import type { Percentiles } from '@forkline/facts';
import { rounded } from '../durations.js';
import { exceeds, isQuantileAbove, type Margin, quantileBounds, sharesDiffer } from './noise.js';
import type { TaskTotals, Totals } from './totals.js';

/** `same`: within the noise. `unknown`: a side has too few tasks to tell, or none. */
export type Verdict = 'worse' | 'better' | 'same' | 'unknown';

/** One side of a task's comparison. */
export interface TaskFigures {
  succeeded: number;
  failed: number;
  run: Percentiles | null;
  wait: Percentiles | null;
  /** For each task, of its arguments and its result. Copies under a kilobyte are not timed. */
  copyMs: number | null;
  copyBytes: number | null;
}

export interface TaskComparison {
  executor: string;
  name: string;
  /** `null` on a side where it did not run. */
  baseline: TaskFigures | null;
  candidate: TaskFigures | null;
  verdicts: Record<'run' | 'wait' | 'failures' | 'copying', Verdict>;
}

const MEDIAN_RUN: Margin = { times: 1.5, plus: 0.1 };
/** The slowest tenth has the collections of garbage and the lost time slices. */
const SLOW_RUN: Margin = { times: 2, plus: 2 };
const OWN_RUN: Margin = { times: 1.25, plus: 0 };
const WAIT: Margin = { times: 2, plus: 5 };
/** In a brief run, most of the wait is for threads to start. */
const BRIEF = { spanMs: 60_000, wait: { times: 2, plus: 500 } };
const FAILURES: Margin = { times: 1.5, plus: 0 };
const COPY = { ms: { times: 1.5, plus: 0.05 }, bytes: { times: 1.5, plus: 1_024 }, fewestTasks: 30 };

interface Measure {
  isKnown(task: TaskTotals): boolean;
  isAbove(high: TaskTotals, low: TaskTotals): boolean;
}

const TWENTIETHS = Array.from({ length: 19 }, (_, index) => (index + 1) / 20);

/**
 * About the mean run time, without its extremes and the share that was spent waiting for a core. Where a task is either
 * fast or slow, as with a cache, a slight change in the mix makes a quantile leap, but not this.
 */
function ownMs({ run, costs }: TaskTotals): number {
  const meanMs = TWENTIETHS.reduce((sum, share) => sum + (run.quantile(share) ?? 0), 0) / TWENTIETHS.length;
  return meanMs * (1 - (costs.runMs > 0 ? costs.coreWaitMs / costs.runMs : 0));
}

const run: Measure = {
  isKnown: (task) => quantileBounds(task.run, 0.5) !== null,
  isAbove: (high, low) =>
    exceeds(ownMs(high), ownMs(low), OWN_RUN) &&
    (isQuantileAbove(high.run, low.run, 0.5, MEDIAN_RUN) || isQuantileAbove(high.run, low.run, 0.9, SLOW_RUN)),
};

const waitBeyond = (margin: Margin): Measure => ({
  isKnown: run.isKnown,
  isAbove: (high, low) => [0.5, 0.9].some((share) => isQuantileAbove(high.wait, low.wait, share, margin)),
});

const failedShare = ({ failed, succeeded }: TaskTotals): number => failed / (failed + succeeded);

const failures: Measure = {
  isKnown: ({ failed, succeeded }) => failed + succeeded >= 4,
  isAbove: (high, low) =>
    exceeds(failedShare(high), failedShare(low), FAILURES) &&
    sharesDiffer([high.failed, high.succeeded], [low.failed, low.succeeded]),
};

const copyMs = ({ costs }: TaskTotals): number => (costs.mainCopyMs + costs.threadCopyMs) / costs.tasks;
const copyBytes = ({ costs }: TaskTotals): number => (costs.bytesIn + costs.bytesOut) / costs.tasks;

/** Only the mean of its time is known, which one pause can move. So the bytes, which are exact, must agree. */
const copying: Measure = {
  isKnown: ({ costs }) => costs.tasks >= COPY.fewestTasks,
  isAbove: (high, low) =>
    exceeds(copyMs(high), copyMs(low), COPY.ms) && exceeds(copyBytes(high), copyBytes(low), COPY.bytes),
};

function verdictOf({ isKnown, isAbove }: Measure, before?: TaskTotals, after?: TaskTotals): Verdict {
  if (!before || !after || !isKnown(before) || !isKnown(after)) return 'unknown';
  return isAbove(after, before) ? 'worse' : isAbove(before, after) ? 'better' : 'same';
}

function figuresOf(task: TaskTotals | undefined): TaskFigures | null {
  if (!task) return null;
  const hasCosts = task.costs.tasks > 0;
  return {
    succeeded: task.succeeded,
    failed: task.failed,
    run: task.run.percentiles(),
    wait: task.wait.percentiles(),
    copyMs: hasCosts && copyMs(task) > 0 ? rounded(copyMs(task)) : null,
    copyBytes: hasCosts ? Math.round(copyBytes(task)) : null,
  };
}

/** Whether the task got slower or fails more. A longer wait may be the fault of any other task, or of the load. */
export function isRegression({ verdicts }: TaskComparison): boolean {
  return verdicts.run === 'worse' || verdicts.failures === 'worse';
}

function rankOf(task: TaskComparison): number {
  const verdicts = Object.values(task.verdicts);
  return [isRegression(task), verdicts.includes('worse'), verdicts.includes('better'), true].indexOf(true);
}

/** Every task of either side: regressions first, then other changes. */
export function compareTasks(baseline: Totals, candidate: Totals): TaskComparison[] {
  const wait = waitBeyond(Math.min(baseline.spanMs, candidate.spanMs) < BRIEF.spanMs ? BRIEF.wait : WAIT);
  const tasks = [...new Map([...baseline.tasks, ...candidate.tasks])].map(([key, { executor, name }]) => {
    const [before, after] = [baseline.tasks.get(key), candidate.tasks.get(key)];
    const judged = (measure: Measure): Verdict => verdictOf(measure, before, after);
    const verdicts = { run: judged(run), wait: judged(wait), failures: judged(failures), copying: judged(copying) };
    return { executor, name, baseline: figuresOf(before), candidate: figuresOf(after), verdicts };
  });
  return tasks.sort((a, b) => rankOf(a) - rankOf(b) || a.name.localeCompare(b.name));
}
