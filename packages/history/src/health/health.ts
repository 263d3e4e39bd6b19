import { docsOf, type HealthWarning, type Resources } from '@forkline/facts';
import type { ProcessHistory } from '../process-history.js';
import { TICK_MS } from '../series.js';
import { busyLooks, mainThreadBusy } from './busy-rule.js';
import { Captures, type Look, type Looker } from './captures.js';
import { coreRules, costRules } from './cost-rules.js';
import { deadlock } from './deadlock-rule.js';
import { type ExecutorEvidence, ProcessEvidence } from './evidence.js';
import { failureRules } from './failure-rules.js';
import { busyThread, foreignLooks, inOwnTerms } from './foreign-rules.js';
import { forksNotStolen } from './fork-rule.js';
import { gcLooks, mainGc, mainGcLooks, threadGc } from './gc-rules.js';
import { heapLooks, heapRules, mainHeapRules, mainOwner } from './heap-rules.js';
import { largeInputs } from './input-rule.js';
import { loadRules } from './load-rules.js';
import { mainThreadBlocked } from './main-thread-rule.js';
import { nearMemoryLimit } from './memory-limit-rule.js';
import { pileLooks, pileUp } from './pile-rule.js';
import { inProcessTerms } from './process-terms.js';
import { queueRules } from './queue-rules.js';
import { remoteRules } from './remote-rules.js';
import type { Finding, Rule, Symptom } from './rule.js';
import { scheduleRules } from './schedule-rules.js';
import { poolStartRules, processStartRules, startLooks } from './start-rules.js';
import { stuckLooks, stuckRules } from './stuck-rules.js';
import { threadPoolFull, threadPoolLooks } from './thread-pool-rule.js';
import type { HealthThresholds } from './thresholds.js';

const PROCESS_RULES = [
  deadlock,
  mainThreadBlocked,
  ...coreRules,
  ...mainHeapRules,
  nearMemoryLimit,
  mainThreadBusy,
  mainGc,
  pileUp,
  threadPoolFull,
  ...processStartRules,
];
const EXECUTOR_RULES = [
  ...stuckRules,
  busyThread,
  ...failureRules,
  ...heapRules,
  ...queueRules,
  ...costRules,
  threadGc,
  ...poolStartRules,
  largeInputs,
  forksNotStolen,
  ...loadRules,
  ...scheduleRules,
  ...remoteRules,
];

const PROCESS_LOOKS: ((process: ProcessEvidence, thresholds: HealthThresholds) => Look[])[] = [
  (process, thresholds) => heapLooks(mainOwner(process), thresholds),
  busyLooks,
  mainGcLooks,
  threadPoolLooks,
  pileLooks,
  startLooks,
];

/** The warnings that can say more with a stack of the task that they name. */
const WANTS_A_STACK: HealthWarning['rule'][] = ['saturated', 'waiting-tasks', 'slower-task'];

/** While all is well, the rules run this many times in the shortest of the times that they wait for. */
const CALM_CHECKS = 5;

export type { Looker };

/** Runs one check, so that a rule that throws silences no other. */
export type Guard = (name: string, check: () => void) => void;

interface Found {
  warning: HealthWarning;
  explains: Symptom[];
}

const idOf = ({ rule, executor }: Symptom): string => `${rule}:${executor ?? ''}`;

/** Leaves out the symptoms of causes that were found. A critical one stays, so that the status does not improve. */
function causesAmong(found: Map<string, Found>): HealthWarning[] {
  const replaced = new Set<HealthWarning>();
  // Twice, as a symptom of one warning can be the cause of another.
  for (const { warning: cause, explains } of [...found.values(), ...found.values()]) {
    for (const symptom of explains.flatMap((it) => found.get(idOf(it))?.warning ?? [])) {
      cause.sinceAt = Math.min(cause.sinceAt, symptom.sinceAt);
      if (symptom.severity === 'critical') continue;
      replaced.add(symptom);
      if (!cause.explains.includes(symptom.rule)) cause.explains.push(symptom.rule);
    }
  }
  return [...found.values()].map(({ warning }) => warning).filter((warning) => !replaced.has(warning));
}

/** Changes with each event that a rule may report at once. All else must last before it counts. */
function mishapsOf({ snapshot: { main }, executors }: ProcessEvidence): string {
  const ofExecutors = executors.map(({ snapshot: { id, stats, startFailure, remote }, history }) => [
    id,
    stats.failed + stats.rejected + (stats.threadRestarts ?? 0) + history.failedSchedules.length,
    startFailure,
    remote?.connected,
  ]);
  return [main.stalls[0]?.lastAt, main.lockWaits.length, ofExecutors].join();
}

/** Applies the rules to one process, sample after sample. With a `looker`, it takes the stacks that they need. */
export class Health {
  readonly #history: ProcessHistory;
  readonly #thresholds: HealthThresholds;
  readonly #guard: Guard;
  readonly #evidence: ProcessEvidence;
  /** All that the last check found, by id, also what a cause replaced. */
  #found = new Map<string, Found>();
  /** Set by a check that found nothing and wanted no look. The next one waits until then, or for a mishap. */
  #calm: { untilAt: number; mishaps: string } | undefined;

  constructor(history: ProcessHistory, thresholds: HealthThresholds, guard: Guard, looker?: Looker) {
    this.#history = history;
    this.#thresholds = thresholds;
    this.#guard = guard;
    this.#evidence = new ProcessEvidence(history.snapshot, thresholds, new Captures(looker));
  }

  /** The warnings for the latest sample. One that stood before keeps its `sinceAt`, or takes that of its symptoms. */
  check(resources?: Resources): HealthWarning[] {
    const process = this.#evidence;
    process.update(this.#history.snapshot, this.#history.live(), resources);
    const [{ at }, mishaps] = [process.snapshot, mishapsOf(process)];
    if (this.#calm?.mishaps === mishaps && at < this.#calm.untilAt) return [];
    const earlier = this.#found;
    this.#found = new Map();
    const apply = <Subject>(rule: Rule<Subject>, subject: Subject, executor: string | null): void =>
      this.#guard(`The health rule ${rule.name}`, () => {
        const id = idOf({ rule: rule.name, executor });
        const found = rule.check(subject, this.#thresholds, earlier.has(id));
        if (!found) return;
        const about = process.executors.find(({ name }) => name === (found.executor ?? executor));
        const isOfProcesses = about?.snapshot.stats.kind === 'process-pool';
        const finding = isOfProcesses ? inProcessTerms(found) : inOwnTerms(rule.name, found, about?.snapshot.foreign);
        const { explains = [] } = finding;
        // A symptom may have ended in the very check that found its cause.
        const since = [id, ...explains.map(idOf)].flatMap((it) => earlier.get(it)?.warning.sinceAt ?? []);
        const sinceAt = Math.min(at, ...since);
        this.#found.set(id, { warning: warningOf(id, rule.name, { executor, ...finding }, sinceAt), explains });
      });
    for (const rule of PROCESS_RULES) apply(rule, process, null);
    for (const executor of process.executors) {
      for (const rule of EXECUTOR_RULES) apply(rule, executor, executor.name);
    }
    const warnings = causesAmong(this.#found);
    let looks: Look[] = [];
    if (process.captures.isOn) {
      this.#guard('The choice of stacks', () => {
        looks = [
          ...process.executors.flatMap((executor) => this.#looksAt(executor, warnings)),
          ...PROCESS_LOOKS.flatMap((looksAt) => looksAt(process, this.#thresholds)),
        ];
        process.captures.take(looks, at);
      });
    }
    const { sustainMs, memoryMs, stuckTaskMs } = this.#thresholds;
    const untilAt = at + Math.min(sustainMs, memoryMs, stuckTaskMs) / CALM_CHECKS - TICK_MS / 2;
    this.#calm = this.#found.size + looks.length === 0 ? { untilAt, mishaps } : undefined;
    return warnings;
  }

  #looksAt(executor: ExecutorEvidence, warnings: HealthWarning[]): Look[] {
    const { snapshot, name } = executor;
    const { memoryMs, sustainMs } = this.#thresholds;
    const named = warnings.flatMap(({ rule, taskName, frames, executor: owner, sinceAt }): Look[] => {
      const thread = snapshot.threads.find(({ running }) => running.some(({ row }) => row.name === taskName));
      if (owner !== name || !WANTS_A_STACK.includes(rule) || !thread || frames.length > 0) return [];
      // A stack may miss a short task, so the first is followed by others, ever more rarely.
      const spacingMs = Math.max(sustainMs / 2, Math.min(snapshot.at - sinceAt, 2 * memoryMs));
      return [{ kind: 'stack', threadId: thread.threadId, taskIds: [], subject: `${name} ${taskName}`, spacingMs }];
    });
    return [
      ...stuckLooks(executor, this.#thresholds),
      ...foreignLooks(executor, this.#thresholds),
      ...heapLooks(executor, this.#thresholds),
      ...named,
      ...gcLooks(executor, this.#thresholds),
    ];
  }
}

function warningOf(id: string, rule: HealthWarning['rule'], finding: Finding, sinceAt: number): HealthWarning {
  return {
    id,
    rule,
    severity: finding.severity ?? 'warning',
    title: finding.title,
    message: finding.message,
    remedy: finding.remedy,
    count: finding.count ?? 0,
    sinceAt,
    executor: finding.executor ?? null,
    taskId: finding.taskId ?? null,
    taskName: finding.taskName ?? null,
    key: finding.key ?? null,
    threadId: finding.threadId ?? null,
    scheduleId: finding.scheduleId ?? null,
    frames: finding.frames ?? [],
    guess: finding.guess ?? false,
    explains: [],
    docs: docsOf(rule),
  };
}
