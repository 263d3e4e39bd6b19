import { DEFAULT_WARNING, docsOf, type HealthRuleName, type HealthWarning, withDefaults } from '@forkline/facts';

/** A warning about another process or monitor, which cannot raise it itself. It is never critical: this one is sound. */
export function warningOf(
  rule: HealthRuleName,
  subject: string,
  sinceAt: number,
  words: Pick<HealthWarning, 'title' | 'message' | 'remedy'>,
): HealthWarning {
  return withDefaults(
    { id: `${rule}:${subject}`, rule, severity: 'warning', sinceAt, docs: docsOf(rule), ...words },
    DEFAULT_WARNING,
  );
}
