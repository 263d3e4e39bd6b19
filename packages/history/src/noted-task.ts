import type { SettledTask, Stamped, TaskRecord } from '@forkline/facts';

/**
 * A task that succeeded, whose record is written only when somebody reads it. Most never are, and writing and then
 * collecting them would be most of what the monitor costs a busy process. A log hands out only the plain record.
 */
export abstract class NotedTask implements Stamped<SettledTask> {
  standsFor = 0;
  wasAsked = false;
  sampledAt = 0;
  #record: Stamped<SettledTask> | undefined;

  /** As its row will have them. */
  abstract get waitMs(): number;
  abstract get runMs(): number;
  abstract get endedAt(): number;

  protected abstract write(): TaskRecord;

  get isWritten(): boolean {
    return this.#record !== undefined;
  }

  get record(): Stamped<SettledTask> {
    if (this.#record) return this.#record;
    const { row, extras } = this.write();
    this.#record = { row, extras, standsFor: this.standsFor, wasAsked: this.wasAsked, sampledAt: this.sampledAt };
    return this.#record;
  }

  get row(): SettledTask['row'] {
    return this.record.row;
  }

  get extras(): SettledTask['extras'] {
    return this.record.extras;
  }
}
