import { BUCKET_BOUNDS_MS, bucketOf, type TaskFacts } from '@forkline/core/backend';
import type { ErrorView, Outcome } from '../views/index.js';
import { Shelf, type TaskRecord } from './shelf.js';
import { taskExtras, taskRow, workloadTasks } from './task-views.js';
import { epochMs } from './times.js';

const RECENT = { capacity: 5_000, perTick: 250 };
const FAILED = { capacity: 1_000, perTick: 25 };
const CANCELLED = { capacity: 100, perTick: 5 };
const EACH_BUCKET = { capacity: 20, perTick: 1 };
/** In a flood, this many tasks a tick are taken at even spacing. */
const SAMPLES_PER_TICK = 100;

/**
 * The records of one executor's settled tasks. Besides the most recent, it keeps the latest failures and the latest
 * tasks of every latency bucket. Fast tasks therefore never push out slow ones, and each bar of a histogram has
 * examples.
 */
export class TaskLog {
  /** Oldest first. */
  readonly records = new Set<TaskRecord>();
  /** Whether some task of the last tick went without a record. */
  sampling = false;
  readonly #executor: string;
  readonly #keepValues: boolean;
  readonly #shelves: Shelf[] = [];
  readonly #recent = this.#shelf(RECENT);
  readonly #failed = this.#shelf(FAILED);
  readonly #cancelled = this.#shelf(CANCELLED);
  readonly #byRun = BUCKET_BOUNDS_MS.map(() => this.#shelf(EACH_BUCKET));
  readonly #byWait = BUCKET_BOUNDS_MS.map(() => this.#shelf(EACH_BUCKET));
  #sampledUntilAt = 0;
  #offered = 0;
  #taken = 0;
  #stride = 1;
  #nextSample = 0;

  constructor(executor: string, keepValues: boolean) {
    this.#executor = executor;
    this.#keepValues = keepValues;
  }

  /** Runs for every task of the executor, so it must not allocate unless it keeps a record. */
  offer(facts: TaskFacts, outcome: Outcome, result: unknown): void {
    let record: TaskRecord | undefined;
    if (++this.#offered >= this.#nextSample) {
      this.#nextSample = this.#offered + this.#stride;
      if (this.#recent.credit > 0) record = this.#keep(this.#recent, record, facts, outcome, result);
    }
    if (outcome !== 'succeeded') {
      const shelf = outcome === 'failed' ? this.#failed : this.#cancelled;
      if (shelf.credit > 0) record = this.#keep(shelf, record, facts, outcome, result);
    }
    const { startedAt } = facts;
    if (startedAt > 0) {
      const byRun = this.#byRun[bucketOf(facts.endedAt - startedAt)];
      if (byRun.credit > 0) record = this.#keep(byRun, record, facts, outcome, result);
      const byWait = this.#byWait[bucketOf(startedAt - facts.queuedAt)];
      if (byWait.credit > 0) this.#keep(byWait, record, facts, outcome, result);
    }
  }

  tick(): void {
    for (const shelf of this.#shelves) shelf.refill();
    this.sampling = this.#taken < this.#offered;
    if (this.sampling) this.#sampledUntilAt = epochMs();
    const flooded = this.#offered > this.#recent.credit || (this.#stride > 1 && this.#offered > RECENT.perTick);
    this.#stride = flooded ? Math.ceil(this.#offered / SAMPLES_PER_TICK) : 1;
    this.#offered = this.#taken = this.#nextSample = 0;
  }

  /** Whether a task that ended after `from` may have no record. */
  mayLack(from: number): boolean {
    return this.#taken < this.#offered || from <= Math.max(this.#sampledUntilAt, this.#recent.droppedUntilAt);
  }

  #shelf(size: { capacity: number; perTick: number }): Shelf {
    const shelf = new Shelf(this.records, size.capacity, size.perTick);
    this.#shelves.push(shelf);
    return shelf;
  }

  #keep(shelf: Shelf, made: TaskRecord | undefined, facts: TaskFacts, outcome: Outcome, result: unknown): TaskRecord {
    const record = made ?? this.#record(facts, outcome, result);
    shelf.add(record);
    return record;
  }

  #record(facts: TaskFacts, outcome: Outcome, result: unknown): TaskRecord {
    this.#taken++;
    const ending = { outcome, result };
    const withValues = this.#keepValues || workloadTasks.has(facts.task);
    const row = taskRow(this.#executor, facts, ending);
    const extras = taskExtras(row, facts, withValues, ending);
    const weight = 1 + (extras.spans.length >> 2) + (lengthOf(extras.error) >> 11);
    const [task, key] = withValues ? [facts.task, facts.key] : [];
    return { row, extras, task, key, weight, shelves: 0 };
  }
}

function lengthOf(error: ErrorView | null): number {
  return error ? error.message.length + (error.stack?.length ?? 0) + lengthOf(error.cause) : 0;
}
