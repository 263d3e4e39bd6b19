import type { HealthRuleName, HealthWarning, StackFrameView } from '@forkline/facts';
import { heldShare } from './activity.js';
import type { ExecutorEvidence, ProcessEvidence } from './evidence.js';
import type { HealthThresholds } from './thresholds.js';

/** A warning that another one accounts for. `executor` is `null` for one about the process. */
export interface Symptom {
  readonly rule: HealthRuleName;
  readonly executor: string | null;
}

type Optional = 'severity' | 'executor' | 'taskId' | 'taskName' | 'key' | 'threadId' | 'scheduleId' | 'guess' | 'count';

/** What a rule says when it finds something. */
export interface Finding
  extends Pick<HealthWarning, 'title' | 'message' | 'remedy'>,
    Partial<Pick<HealthWarning, Optional>> {
  frames?: StackFrameView[] | null;
  /** The warnings that this one replaces, if they stand. */
  explains?: Symptom[];
}

/** The present, for a rule, is `snapshot.at` of its subject. docs/troubleshooting.md has a section for each name. */
export interface Rule<Subject> {
  readonly name: HealthRuleName;
  /** `stands` says whether it found something last time, so that a figure near a threshold makes no warning flicker. */
  check(subject: Subject, thresholds: HealthThresholds, stands: boolean): Finding | undefined;
}

export type ExecutorRule = Rule<ExecutorEvidence>;
export type ProcessRule = Rule<ProcessEvidence>;

export function symptoms(executor: string | null, ...rules: HealthRuleName[]): Symptom[] {
  return rules.map((rule) => ({ rule, executor }));
}

/** The warnings that say only that an executor does not keep up. */
export function backlogOf(executor: string): Symptom[] {
  return symptoms(executor, 'saturated', 'queue-growing');
}

/** The same, if tasks of this name took most of the threads' time. */
export function backlogBehind(executor: ExecutorEvidence, taskName: string | undefined, windowMs: number): Symptom[] {
  const activity = executor.activity(windowMs);
  const task = activity?.tasks.find(({ name }) => name === taskName);
  return activity && task && heldShare(activity, task) >= 0.5 ? backlogOf(executor.name) : [];
}
