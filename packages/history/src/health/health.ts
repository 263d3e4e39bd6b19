import type { HealthWarning } from '@forkline/facts';
import type { ProcessHistory } from '../process-history.js';
import { loadRules } from './load-rules.js';
import { remoteRules } from './remote-rules.js';
import type { Rule } from './rule.js';
import { scheduleRules } from './schedule-rules.js';
import { processRules, threadRules } from './thread-rules.js';
import type { HealthThresholds } from './thresholds.js';

const EXECUTOR_RULES = [...threadRules, ...loadRules, ...scheduleRules, ...remoteRules];

/** Runs one check, so that a rule that throws silences no other. */
export type Guard = (name: string, check: () => void) => void;

/** Applies every rule to the latest sample. A warning that stood before keeps its `sinceAt`. */
export function warningsOf(process: ProcessHistory, thresholds: HealthThresholds, guard: Guard): HealthWarning[] {
  const warnings: HealthWarning[] = [];
  const apply = <Subject>(rule: Rule<Subject>, subject: Subject, executor: string | null): void =>
    guard(`The health rule ${rule.name}`, () => {
      const finding = rule.check(subject, thresholds);
      if (!finding) return;
      const id = `${rule.name}:${executor ?? ''}`;
      const { severity = 'warning', taskId = null, threadId = null, scheduleId = null, ...words } = finding;
      const sinceAt = process.warnings.find((earlier) => earlier.id === id)?.sinceAt ?? process.snapshot.at;
      warnings.push({ id, rule: rule.name, severity, ...words, sinceAt, executor, taskId, threadId, scheduleId });
    });
  for (const rule of processRules) apply(rule, process, null);
  for (const executor of process.live()) {
    for (const rule of EXECUTOR_RULES) apply(rule, executor, executor.name);
  }
  return warnings;
}
