import type { ExecutorSnapshot, HealthWarning, ProcessSnapshot, Sample } from '@forkline/facts';
import { type Excerpt, excerptBetween, type Standing } from './excerpt.js';
import { ExecutorHistory } from './executor-history.js';
import { HeapHistory, heapPointOf } from './heap-history.js';
import { IncidentLog } from './incidents.js';
import { LIVE_REACH_MS } from './series.js';
import { FULL_LOG, type LogSizes } from './task-log.js';

/** The tasks of this many terminated executors can still be looked up. */
const MOST_ENDED = 5;
/** Earlier states are kept for five minutes, so that a download can be moved through. */
export const KEPT_STATE_EVERY_MS = 10_000;
const MOST_KEPT_STATES = 30;
const MOST_INCIDENTS = 200;

/**
 * All that the monitor remembers of one process. The process builds its own from samples. Every other one is a copy,
 * built from excerpts of that.
 */
export class ProcessHistory {
  snapshot: ProcessSnapshot;
  /** As the process's own rules found them. */
  warnings: HealthWarning[] = [];
  standing: Standing = { outside: [], isWatching: false, hasExited: false };
  readonly incidents: IncidentLog;
  /** The time up to which it has the steps and events. In a copy, the snapshot may be later. */
  untilAt = 0;
  readonly heaps: HeapHistory;
  readonly #reachMs: number;
  readonly #sizes: LogSizes;
  readonly #executors = new Map<number, ExecutorHistory>();
  /** Oldest first. */
  readonly #states: Excerpt[] = [];

  /** With a `reachMs` of `Infinity`, as for a replay, it forgets nothing but tasks. */
  constructor(snapshot: ProcessSnapshot, sizes: LogSizes = FULL_LOG, reachMs: number = LIVE_REACH_MS) {
    this.#reachMs = reachMs;
    this.heaps = new HeapHistory(reachMs);
    this.incidents = new IncidentLog(reachMs === Infinity ? Infinity : MOST_INCIDENTS);
    this.snapshot = snapshot;
    this.#sizes = sizes;
  }

  /** The executors that have not terminated, oldest first. */
  live(): ExecutorHistory[] {
    return [...this.#executors.values()].filter(({ isLive }) => isLive);
  }

  /** Every executor on record. Live ones come first. */
  all(): ExecutorHistory[] {
    return [...this.live(), ...this.#ended()];
  }

  /** Takes in the process's next sample. */
  add({ process, executors }: Sample): void {
    this.snapshot = process;
    for (const sample of executors) this.#executorOf(sample.snapshot).add(sample, this.untilAt);
    this.heaps.add(heapPointOf({ process, executors }));
    this.untilAt = process.at;
    this.#forgetEnded();
  }

  /** Takes in the warnings that stand at the latest sample: its own, and those about others. */
  warn(own: HealthWarning[], outside: HealthWarning[] = this.standing.outside): void {
    this.warnings = own;
    this.standing = { ...this.standing, outside };
    this.incidents.note([...own, ...outside], this.snapshot.at);
  }

  /** Ends a step of every series at the latest sample. */
  step(): void {
    for (const executor of this.live()) executor.step();
    this.#keepState();
  }

  /** Takes in what is new in an excerpt. Excerpts may overlap, and may come from different copies. */
  merge({ process, executors, warnings, standing, heaps, incidents, untilAt }: Excerpt): void {
    const isNewer = process.at >= this.snapshot.at;
    for (const excerpt of executors) {
      if (!isNewer && !this.#executors.has(excerpt.snapshot.id)) continue;
      const executor = this.#executorOf(excerpt.snapshot);
      if (isNewer) executor.snapshot = excerpt.snapshot;
      executor.addEvents(excerpt, this.untilAt);
      for (const step of excerpt.steps) if (step.to > executor.series.endsAt) executor.series.add(step);
    }
    for (const point of heaps) this.heaps.add(point);
    for (const incident of incidents) this.incidents.add(incident);
    this.untilAt = Math.max(this.untilAt, untilAt);
    if (!isNewer) return;
    this.snapshot = process;
    this.warnings = warnings;
    this.standing = standing;
    const listed = new Set(executors.map(({ snapshot }) => snapshot.id));
    for (const executor of this.live()) {
      if (listed.has(executor.snapshot.id)) continue;
      executor.snapshot = { ...executor.snapshot, state: 'terminated', threads: [], waiting: [], schedules: [] };
    }
    this.#forgetEnded();
    this.#keepState();
  }

  /** The latest state, and the history after `afterAt`. `Infinity` asks for the state alone. */
  excerpt(afterAt: number, sizes: LogSizes = FULL_LOG): Excerpt {
    const changed = [...this.#executors.values()].filter(({ isLive, snapshot }) => isLive || snapshot.at > afterAt);
    return {
      untilAt: afterAt === Infinity ? 0 : this.untilAt,
      process: this.snapshot,
      warnings: this.warnings,
      standing: this.standing,
      heaps: this.heaps.after(afterAt),
      incidents: this.incidents.after(afterAt),
      executors: changed.map((executor) => executor.excerpt(afterAt, sizes)),
    };
  }

  /** The whole history as a recording would have it: in excerpts, each with the state at its end. */
  replay(): Excerpt[] {
    const whole = this.excerpt(0);
    let afterAt = 0;
    return [...this.#states.filter(({ process }) => process.at < whole.untilAt), whole].map((state) => {
      const from = afterAt;
      afterAt = state === whole ? whole.untilAt : state.process.at;
      return excerptBetween(whole, from, { ...state, untilAt: afterAt });
    });
  }

  #keepState(): void {
    if (this.snapshot.at < (this.#states.at(-1)?.process.at ?? 0) + KEPT_STATE_EVERY_MS) return;
    if (this.#states.push(this.excerpt(Infinity)) > MOST_KEPT_STATES) this.#states.shift();
  }

  #executorOf(snapshot: ExecutorSnapshot): ExecutorHistory {
    const executor = this.#executors.get(snapshot.id) ?? new ExecutorHistory(snapshot, this.#sizes, this.#reachMs);
    this.#executors.set(snapshot.id, executor);
    return executor;
  }

  /** The last to terminate first. */
  #ended(): ExecutorHistory[] {
    const ended = [...this.#executors.values()].filter(({ isLive }) => !isLive);
    return ended.reverse().sort((a, b) => b.snapshot.at - a.snapshot.at);
  }

  #forgetEnded(): void {
    if (this.#reachMs === Infinity) return;
    let kept = 0;
    for (const { log, snapshot } of this.#ended()) {
      if (log.isEmpty || ++kept > MOST_ENDED) this.#executors.delete(snapshot.id);
    }
  }
}
