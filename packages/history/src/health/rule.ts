import type { HealthRuleName, HealthWarning } from '@forkline/facts';
import type { ExecutorHistory } from '../executor-history.js';
import type { ProcessHistory } from '../process-history.js';
import type { HealthThresholds } from './thresholds.js';

/** What a rule says when it finds something. */
export type Finding = Pick<HealthWarning, 'title' | 'message' | 'remedy'> &
  Partial<Pick<HealthWarning, 'severity' | 'taskId' | 'threadId' | 'scheduleId'>>;

/** The present, for a rule, is `snapshot.at` of its subject. */
export interface Rule<Subject> {
  readonly name: HealthRuleName;
  check(subject: Subject, thresholds: HealthThresholds): Finding | undefined;
}

export type ExecutorRule = Rule<ExecutorHistory>;
export type ProcessRule = Rule<ProcessHistory>;
