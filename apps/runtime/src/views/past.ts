import type { Incident, TaskComparison } from '@forkline/history';
import type { InProcess, ProcessRow } from './processes.js';

export type { TaskComparison, TaskFigures, Verdict } from '@forkline/history';

/** One warning from its beginning to its end, as it was at its worst. Give `raisedAt` as `at` to see that moment. */
export interface IncidentView extends Omit<Incident, 'isOver' | 'changedAt'>, InProcess {
  /** Whether it still stood when its process was last seen, which is then its `untilAt`. */
  endedWithProcess: boolean;
  release: string | null;
}

/** The life of one process. */
export interface StartView
  extends Pick<ProcessRow, 'name' | 'bootId' | 'state' | 'hasExited' | 'release' | 'startedAt' | 'lastSeenAt'> {
  /** `release`: the process before it had another. `restart`: it follows one that has ended. */
  kind: 'start' | 'restart' | 'release';
}

/** What one side of a comparison turned out to cover. */
export interface ComparedSide {
  from: number;
  to: number;
  processes: number;
}

export interface ComparisonView {
  baseline: ComparedSide;
  candidate: ComparedSide;
  /** Those that got slower or fail more come first. */
  tasks: TaskComparison[];
}
