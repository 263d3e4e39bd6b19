// Adds up the figures of executors that run side by side in several processes.
import { busyShare, Durations, type GAUGES, perSecond, rounded, type Step } from '@forkline/history';
import { groupBy, type Part } from '../processes/scope.js';

export function sum<Item>(items: readonly Item[], figureOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + figureOf(item), 0);
}

/** The figures that all submitters to a distributed executor's queue have in common. */
const SHARED = new Set([
  'queued',
  'poolSize',
  'largestPoolSize',
  'activeThreads',
  'threadRestarts',
  'coreThreads',
  'maxThreads',
]);

/** The total of the figure `name`, in which a queue in Redis counts once, however many processes submit to it. */
export function totalOf<Item extends Part>(
  parts: readonly Item[],
  name: string,
  figureOf: (part: Item) => number,
): number {
  if (!SHARED.has(name)) return sum(parts, figureOf);
  const groups = groupBy(parts, (part) => part.executor.snapshot.remote?.queue ?? part);
  return sum([...groups.values()], (group) => Math.max(...group.map(figureOf)));
}

/** What one process's executor did in a period. */
export interface PartStep extends Part {
  readonly step: Step;
}

const areBlind = (steps: PartStep[]): boolean => steps.every(({ step }) => step.isBlind);

export function gaugeOf(steps: PartStep[], name: (typeof GAUGES)[number]): number | null {
  if (SHARED.has(name) && areBlind(steps)) return null;
  return totalOf(steps, name, ({ step }) => step.figures[name]);
}

export function rateOf(steps: PartStep[], countOf: (figures: Step['figures']) => number): number {
  return rounded(sum(steps, ({ step }) => perSecond(countOf(step.figures), step)));
}

export function utilisationIn(steps: PartStep[]): number | null {
  if (areBlind(steps)) return null;
  return busyShare(
    sum(steps, ({ step }) => step.busyMs),
    sum(steps, ({ step }) => step.threadMs),
  );
}

export function durationsIn(steps: PartStep[], metric: 'wait' | 'run'): Durations {
  return Durations.of(...steps.map(({ step }) => step[metric]));
}
