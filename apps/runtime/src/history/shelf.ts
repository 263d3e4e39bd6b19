import type { Task } from '@forkline/core';
import type { TaskRow } from '../views/index.js';
import type { TaskExtras } from './task-views.js';

/** A settled task. Several shelves may hold the same record. */
export interface TaskRecord {
  readonly row: TaskRow;
  readonly extras: TaskExtras;
  /** With `key`, what a retry needs. Kept only where values may be, because it holds the arguments. */
  readonly task: Task | undefined;
  readonly key: string | number | undefined;
  /** About its size in kilobytes, and at least 1. */
  readonly weight: number;
  shelves: number;
}

/** The latest records of one sort. It takes them at a bounded rate and holds a bounded weight of them. */
export class Shelf {
  /** The weight that it will still take. A burst may use as much as the shelf holds. */
  credit: number;
  /** When the newest of the records that it has let go of ended. */
  droppedUntilAt = 0;
  readonly #capacity: number;
  readonly #creditPerTick: number;
  /** Every record that is on any shelf of the executor. */
  readonly #all: Set<TaskRecord>;
  readonly #records: TaskRecord[] = [];
  #weight = 0;

  constructor(all: Set<TaskRecord>, capacity: number, creditPerTick: number) {
    this.#all = all;
    this.#capacity = capacity;
    this.#creditPerTick = creditPerTick;
    this.credit = capacity;
  }

  add(record: TaskRecord): void {
    this.credit -= record.weight;
    this.#weight += record.weight;
    this.#records.push(record);
    if (record.shelves++ === 0) this.#all.add(record);
    while (this.#weight > this.#capacity && this.#records.length > 1) {
      const oldest = this.#records.shift() as TaskRecord;
      this.#weight -= oldest.weight;
      this.droppedUntilAt = oldest.row.endedAt as number;
      if (--oldest.shelves === 0) this.#all.delete(oldest);
    }
  }

  refill(): void {
    this.credit = Math.min(this.credit + this.#creditPerTick, this.#capacity);
  }
}
