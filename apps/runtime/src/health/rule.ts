import type { ExecutorHistory } from '../history/executor-history.js';
import type { ProcessWatch } from '../history/process-watch.js';
import type { HealthRuleName, HealthWarning } from '../views/index.js';
import type { HealthThresholds } from './thresholds.js';

/** What a rule says when it finds something. */
export type Finding = Pick<HealthWarning, 'title' | 'message' | 'remedy'> &
  Partial<Pick<HealthWarning, 'severity' | 'taskId' | 'threadId' | 'scheduleId'>>;

export interface Rule<Subject> {
  readonly name: HealthRuleName;
  check(subject: Subject, thresholds: HealthThresholds): Finding | undefined;
}

export type ExecutorRule = Rule<ExecutorHistory>;
export type ProcessRule = Rule<ProcessWatch>;
