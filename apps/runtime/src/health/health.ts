import { guarded } from '@forkline/core/backend';
import type { ProcessWatch } from '../history/process-watch.js';
import type { Recorder } from '../history/recorder.js';
import { epochMs } from '../history/times.js';
import type { HealthView, HealthWarning } from '../views/index.js';
import { loadRules } from './load-rules.js';
import { remoteRules } from './remote-rules.js';
import type { Rule } from './rule.js';
import { scheduleRules } from './schedule-rules.js';
import { processRules, threadRules } from './thread-rules.js';
import type { HealthThresholds } from './thresholds.js';

const EXECUTOR_RULES = [...threadRules, ...loadRules, ...scheduleRules, ...remoteRules];

/** Applies every rule at each tick, and remembers since when each warning has stood. */
export class Health {
  readonly #recorder: Recorder;
  readonly #process: ProcessWatch;
  readonly #thresholds: HealthThresholds;
  #warnings = new Map<string, HealthWarning>();

  constructor(recorder: Recorder, process: ProcessWatch, thresholds: HealthThresholds) {
    this.#recorder = recorder;
    this.#process = process;
    this.#thresholds = thresholds;
  }

  tick(): void {
    const earlier = this.#warnings;
    this.#warnings = new Map();
    const apply = <Subject>(rule: Rule<Subject>, subject: Subject, executor: string | null): void =>
      guarded(`The health rule ${rule.name}`, () => {
        const finding = rule.check(subject, this.#thresholds);
        if (!finding) return;
        const id = `${rule.name}:${executor ?? ''}`;
        const { severity = 'warning', taskId = null, threadId = null, scheduleId = null, ...words } = finding;
        const sinceAt = earlier.get(id)?.sinceAt ?? epochMs();
        const evidence = { executor, taskId, threadId, scheduleId };
        this.#warnings.set(id, { id, rule: rule.name, severity, ...words, sinceAt, ...evidence });
      });
    for (const rule of processRules) apply(rule, this.#process, null);
    for (const history of this.#recorder.live()) {
      for (const rule of EXECUTOR_RULES) apply(rule, history, history.name);
    }
  }

  view(): HealthView {
    const all = [...this.#warnings.values()];
    const critical = all.filter(({ severity }) => severity === 'critical');
    return {
      status: critical.length > 0 ? 'unhealthy' : all.length > 0 ? 'degraded' : 'healthy',
      warnings: [...critical, ...all.filter(({ severity }) => severity !== 'critical')],
    };
  }
}
