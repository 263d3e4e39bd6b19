// What the rules read: a history, the recent readings of it, and what was found by looking into its threads.
import type { ExecutorSnapshot, PileKind, ProcessSnapshot, Resources } from '@forkline/facts';
import type { ExecutorHistory } from '../executor-history.js';
import { type Activity, activityOf, sum } from './activity.js';
import type { Captures } from './captures.js';
import { HeapTrend, type Leak, MainHeapTrend } from './heap-trend.js';
import { Readings } from './readings.js';
import { RunTimes } from './run-times.js';
import type { HealthThresholds } from './thresholds.js';

/** With the live executors: their threads and child processes, and how many threads they have ever replaced. */
export interface ResourceReading extends Resources {
  executors: { count: number; threads: number; processes: number; replaced: number };
  /** What the monitor's own records of their tasks have taken of the main thread's heap so far. */
  recordBytes: number;
}

export class ExecutorEvidence {
  readonly history: ExecutorHistory;
  readonly process: ProcessEvidence;
  readonly readings: Readings<ExecutorSnapshot>;
  readonly runTimes: RunTimes;
  readonly heaps: HeapTrend;
  /** What the rule about leaks found at its last check. */
  leak: Leak | undefined;
  readonly #activities = new Map<number, Activity | undefined>();

  constructor(history: ExecutorHistory, process: ProcessEvidence, thresholds: HealthThresholds) {
    this.history = history;
    this.process = process;
    this.readings = new Readings(thresholds.sustainMs);
    this.runTimes = new RunTimes(thresholds);
    this.heaps = new HeapTrend(this.readings, thresholds.sustainMs);
  }

  get name(): string {
    return this.history.name;
  }

  get snapshot(): ExecutorSnapshot {
    return this.history.snapshot;
  }

  wasResizedWithin(windowMs: number): boolean {
    const { at, resizedAt } = this.snapshot;
    return resizedAt !== null && at - resizedAt < windowMs;
  }

  /** What it did in the last `windowMs`, once it has had its size for that long. */
  activity(windowMs: number): Activity | undefined {
    if (this.wasResizedWithin(windowMs)) return undefined;
    if (!this.#activities.has(windowMs)) {
      const readings = this.readings.over(windowMs);
      this.#activities.set(windowMs, readings && activityOf(readings));
    }
    return this.#activities.get(windowMs);
  }

  /** As {@link activity}, but over its whole life while that is shorter. */
  activitySoFar(windowMs: number): Activity | undefined {
    const readings = this.readings.upTo(windowMs);
    return this.activity(windowMs) ?? (readings.length > 1 ? activityOf(readings) : undefined);
  }

  /** The tasks on record that failed in the last `windowMs`, oldest first. */
  failures(windowMs: number): ExecutorHistory['log']['records'] {
    const from = this.snapshot.at - windowMs;
    return this.history.log.failures.filter(({ row }) => (row.endedAt ?? 0) >= from);
  }

  update(): void {
    this.#activities.clear();
    this.readings.add(this.snapshot);
    this.runTimes.add(this.snapshot);
    this.heaps.add(this.snapshot);
  }
}

export class ProcessEvidence {
  snapshot: ProcessSnapshot;
  /** The live ones. */
  executors: ExecutorEvidence[] = [];
  readonly readings: Readings<ProcessSnapshot>;
  /** Empty unless the process's resources are measured. */
  readonly resources: Readings<ResourceReading>;
  readonly captures: Captures;
  readonly heaps: MainHeapTrend;
  /** What the rules about the main thread's heap and about piles found at their last check. */
  leak: Leak | undefined;
  piles: PileKind[] = [];
  readonly #thresholds: HealthThresholds;

  constructor(snapshot: ProcessSnapshot, thresholds: HealthThresholds, captures: Captures) {
    this.snapshot = snapshot;
    this.readings = new Readings(thresholds.sustainMs);
    this.resources = new Readings(thresholds.sustainMs);
    this.heaps = new MainHeapTrend(this.resources, thresholds.sustainMs);
    this.captures = captures;
    this.#thresholds = thresholds;
  }

  update(snapshot: ProcessSnapshot, live: ExecutorHistory[], resources?: Resources): void {
    this.snapshot = snapshot;
    this.readings.add(snapshot);
    const known = new Map(this.executors.map((executor) => [executor.history, executor]));
    this.executors = live.map((history) => known.get(history) ?? new ExecutorEvidence(history, this, this.#thresholds));
    for (const executor of this.executors) executor.update();
    if (resources) this.#measured(resources);
  }

  #measured(resources: Resources): void {
    const live = this.executors.map(({ snapshot }) => snapshot);
    // Threads that one line makes are listed as an executor too, but nothing bounds their number.
    const pools = live.filter(
      ({ foreign, sizing, stats }) => !foreign || foreign.seesTasks || sizing.maxThreads > stats.largestPoolSize,
    );
    // Another library does not tell that a pool has ended.
    const count = live.filter(({ foreign, threads }) => !foreign || threads.length > 0).length;
    const workersOf = (areProcesses: boolean): number =>
      sum(pools.map(({ stats, threads }) => ((stats.kind === 'process-pool') === areProcesses ? threads.length : 0)));
    const replaced = sum(live.map((it) => it.threadsRecycled + it.starts.expired + (it.stats.threadRestarts ?? 0)));
    const executors = { count, threads: workersOf(false), processes: workersOf(true), replaced };
    const recordBytes = sum(this.executors.map(({ history }) => history.log.bytesTaken));
    this.resources.add({ ...resources, executors, recordBytes });
    this.heaps.add(resources);
  }

  /** The cores that the process may use. A container's quota can make it a fraction. */
  get cores(): number {
    return Math.min(this.snapshot.info.cores, this.snapshot.main.cpuQuota ?? Infinity);
  }

  /** The share of the main thread's busy time in the last `windowMs` in which it waited for a core. */
  starvedShare(windowMs: number): number {
    const readings = this.resources.upTo(windowMs);
    const rise = (figure: 'busyMs' | 'coreWaitMs'): number =>
      (readings.at(-1)?.main[figure] ?? 0) - (readings[0]?.main[figure] ?? 0);
    return Math.min(rise('coreWaitMs') / (rise('busyMs') || Infinity), 0.95);
  }

  /** The mean number of cores that the process used in the last `windowMs`. */
  coresInUse(windowMs: number): number {
    const readings = this.readings.upTo(windowMs);
    return readings.reduce((total, { main }) => total + main.vitals.cpuCores, 0) / readings.length;
  }
}
