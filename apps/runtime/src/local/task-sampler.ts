import type { Task } from '@forkline/core';
import type { TaskFacts } from '@forkline/core/observe';
import type { TaskFunction } from '@forkline/core/support';
import {
  BUCKET_BOUNDS_MS,
  bucketOf as importedBucketOf,
  type Outcome,
  type SettledTask,
  type TaskRow,
} from '@forkline/facts';
import { FULL_LOG, weightOf } from '@forkline/history';
import { KeptValue, type ValueStore } from './kept-values.js';
import { isPlain, PlainTask } from './plain-task.js';
import { argumentsOf, taskExtras, taskRow, workloadTasks } from './task-facts.js';
import { epochMs } from './times.js';

/** In the built package each use of an import from another chunk calls a getter, and `offer` runs for every task. */
const bucketOf = importedBucketOf;

const MOST_ASKED = 20;
const RECENT_PER_TICK = 250;
/** In a flood, this many tasks a tick are taken at even spacing. */
const SAMPLES_PER_TICK = 100;

/** What is kept beside a record, for as long as it lasts, where values may be. */
interface Kept extends Pick<TaskFacts, 'key' | 'attributes'> {
  readonly fn: TaskFunction;
  readonly isWorkload: boolean;
  readonly args: KeptValue | undefined;
  readonly result: KeptValue | undefined;
}

export const keptWith = new WeakMap<TaskRow, Kept>();

/** A token bucket: the weight of records that may still be taken. A burst may use as much as the log holds. */
class Budget {
  left: number;
  readonly #most: number;
  readonly #perTick: number;

  constructor(most: number, perTick: number) {
    this.left = this.#most = most;
    this.#perTick = perTick;
  }

  refill(): void {
    this.left = Math.min(this.left + this.#perTick, this.#most);
  }
}

/** Makes records of an executor's settled tasks at a bounded rate: an even sample, failures, and every duration. */
export class TaskSampler {
  /** Whether some task of the last tick went without a record. */
  sampling = false;
  readonly #executor: string;
  readonly #keepValues: boolean;
  readonly #values: ValueStore;
  /** How many more submissions of each of these tasks get a record whatever the load. */
  readonly #asked = new Map<Task, number>();
  readonly #recent = new Budget(FULL_LOG.recent, RECENT_PER_TICK);
  readonly #failed = new Budget(FULL_LOG.failed, 25);
  readonly #cancelled = new Budget(FULL_LOG.cancelled, 5);
  readonly #byRun = BUCKET_BOUNDS_MS.map(() => new Budget(FULL_LOG.eachBucket, 1));
  readonly #byWait = BUCKET_BOUNDS_MS.map(() => new Budget(FULL_LOG.eachBucket, 1));
  readonly #budgets = [this.#recent, this.#failed, this.#cancelled, ...this.#byRun, ...this.#byWait];
  #records: SettledTask[] = [];
  #sampledUntilAt: number | null = null;
  #offered = 0;
  #taken = 0;
  #stride = 1;
  #nextSample = 0;

  constructor(executor: string, keepValues: boolean, values: ValueStore) {
    this.#values = values;
    this.#executor = executor;
    this.#keepValues = keepValues;
  }

  /** The last time that a task went without a record. */
  get sampledUntilAt(): number | null {
    return this.#taken < this.#offered ? epochMs() : this.#sampledUntilAt;
  }

  /** Has the next `count` submissions of `task` that settle recorded, for somebody who will look for them. */
  ask(task: Task, count: number = MOST_ASKED): void {
    if (count > 0) this.#asked.set(task, count);
    else this.#asked.delete(task);
  }

  /** Runs for every task of the executor, so it must not allocate unless it takes a record. */
  offer(facts: TaskFacts, outcome: Outcome, result: unknown): void {
    let record: SettledTask | undefined;
    if (this.#asked.size > 0 && this.#asked.has(facts.task)) {
      this.ask(facts.task, (this.#asked.get(facts.task) as number) - 1);
      record = this.#record(facts, outcome, result);
      record.wasAsked = true;
    }
    if (++this.#offered >= this.#nextSample) {
      this.#nextSample = this.#offered + this.#stride;
      if (this.#recent.left > 0) {
        record = this.#take(this.#recent, record, facts, outcome, result);
        record.standsFor = this.#stride;
      }
    }
    if (outcome !== 'succeeded') {
      const budget = outcome === 'failed' ? this.#failed : this.#cancelled;
      if (budget.left > 0) record = this.#take(budget, record, facts, outcome, result);
    }
    const { startedAt } = facts;
    if (startedAt > 0) {
      const byRun = this.#byRun[bucketOf(facts.endedAt - startedAt)];
      if (byRun.left > 0) record = this.#take(byRun, record, facts, outcome, result);
      const byWait = this.#byWait[bucketOf(facts.waitMs)];
      if (byWait.left > 0) this.#take(byWait, record, facts, outcome, result);
    }
  }

  /** The records taken since the last call. */
  drain(): SettledTask[] {
    const records = this.#records;
    this.#records = [];
    return records;
  }

  tick(): void {
    for (const budget of this.#budgets) budget.refill();
    this.sampling = this.#taken < this.#offered;
    this.#sampledUntilAt = this.sampledUntilAt;
    const flooded = this.#offered > this.#recent.left || (this.#stride > 1 && this.#offered > RECENT_PER_TICK);
    this.#stride = flooded ? Math.ceil(this.#offered / SAMPLES_PER_TICK) : 1;
    this.#offered = this.#taken = this.#nextSample = 0;
  }

  #take(
    budget: Budget,
    made: SettledTask | undefined,
    facts: TaskFacts,
    outcome: Outcome,
    result: unknown,
  ): SettledTask {
    const record = made ?? this.#record(facts, outcome, result);
    budget.left -= weightOf(record);
    return record;
  }

  #record(facts: TaskFacts, outcome: Outcome, result: unknown): SettledTask {
    const isWorkload = workloadTasks.has(facts.task);
    const record =
      outcome === 'succeeded' && !this.#keepValues && !isWorkload && isPlain(facts)
        ? new PlainTask(this.#executor, facts)
        : this.#write(facts, outcome, result, isWorkload);
    this.#taken++;
    this.#records.push(record);
    return record;
  }

  #write(facts: TaskFacts, outcome: Outcome, result: unknown, isWorkload: boolean): SettledTask {
    const withValues = this.#keepValues || isWorkload;
    const kept = withValues && outcome === 'succeeded' ? KeptValue.ofResult(result, facts.bytesOut) : undefined;
    const ending = { outcome, result, kept };
    const row = taskRow(this.#executor, facts, ending);
    const record = { row, extras: taskExtras(row, facts, this.#keepValues, ending), standsFor: 0, wasAsked: false };
    if (withValues) {
      const { task, key, attributes } = facts;
      const args = argumentsOf(facts);
      keptWith.set(row, { fn: task._function, isWorkload, key, attributes, args, result: kept });
      for (const value of [args, kept]) this.#values.add(value);
    }
    return record;
  }
}
