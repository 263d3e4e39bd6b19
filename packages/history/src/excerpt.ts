import {
  DEFAULT_EXECUTOR_SAMPLE,
  DEFAULT_PROCESS,
  DEFAULT_WARNING,
  type ExecutorSample,
  type HealthWarning,
  type Sample,
  withDefaults,
} from '@forkline/facts';
import { DEFAULT_HEAP_POINT, type HeapPoint } from './heap-history.js';
import { DEFAULT_INCIDENT, type Incident } from './incidents.js';
import { type Step, stepFrom } from './step.js';

export interface ExecutorExcerpt extends ExecutorSample {
  steps: Step[];
}

/** What its monitor knows of a process, beside its samples. */
export interface Standing {
  /** Its warnings about other processes and monitors, which cannot raise them themselves. */
  outside: HealthWarning[];
  /** Whether it watches other monitors. */
  isWatching: boolean;
  /** Whether it has closed its monitor, or exited with 0. */
  hasExited: boolean;
}

/**
 * A process's latest state, and its history from some time on. It is what one monitor pulls from another, and what each
 * line of a recording holds.
 */
export interface Excerpt extends Sample {
  /** The time up to which it has the history. The next excerpt is asked for from here. */
  untilAt: number;
  executors: ExecutorExcerpt[];
  warnings: HealthWarning[];
  standing: Standing;
  heaps: HeapPoint[];
  incidents: Incident[];
}

export const DEFAULT_EXCERPT = {
  untilAt: 0,
  process: DEFAULT_PROCESS,
  executors: [{ ...DEFAULT_EXECUTOR_SAMPLE, steps: [{}] }],
  warnings: [DEFAULT_WARNING],
  standing: { outside: [DEFAULT_WARNING], isWatching: false, hasExited: false },
  heaps: [DEFAULT_HEAP_POINT],
  incidents: [DEFAULT_INCIDENT],
};

/** An excerpt from its JSON, which another release may have written. `undefined` if it is something else. */
export function excerptFrom(json: unknown, onFill?: () => void): Excerpt | undefined {
  const excerpt = withDefaults(json, DEFAULT_EXCERPT, onFill);
  if (!excerpt.process.info.bootId || !(excerpt.process.at > 0)) return undefined;
  const executors = excerpt.executors.map((executor) => ({
    ...executor,
    steps: executor.steps.map((step) => stepFrom(step, onFill)),
  }));
  return { ...excerpt, executors };
}

/** The part of `whole` after `from` and up to the `untilAt` of `state`, with the state as it was then. */
export function excerptBetween(whole: Excerpt, from: number, state: Excerpt): Excerpt {
  const { untilAt } = state;
  const isWithin = (at: number): boolean => at > from && at <= untilAt;
  const wasSampled = ({ sampledAt }: { sampledAt: number }): boolean => isWithin(sampledAt);
  const executors = whole.executors.flatMap(({ snapshot, steps, tasks, losses, endedSchedules }) => {
    const then = state.executors.find((executor) => executor.snapshot.id === snapshot.id)?.snapshot;
    if (!then && snapshot.at > untilAt) return [];
    return {
      snapshot: then ?? snapshot,
      steps: steps.filter(({ to }) => isWithin(to)),
      tasks: tasks.filter(wasSampled),
      losses: losses.filter(wasSampled),
      endedSchedules: endedSchedules.filter(wasSampled),
    };
  });
  const incidents = whole.incidents.filter(({ raisedAt, changedAt }) => isWithin(raisedAt) || isWithin(changedAt));
  return { ...state, executors, incidents, heaps: whole.heaps.filter(({ at }) => isWithin(at)) };
}
