import { Future } from '../../futures/future.js';
import { type Due, delayOf } from './timetable.js';

/** The future of a delayed task, or of a whole series of runs. A series stays open until it is cancelled or ends. */
export class ScheduledFuture<T> extends Future<T> {
  /** @internal */
  _due: Due;
  /** @internal */
  _runs = 0;

  /** @internal */
  constructor(due: Due) {
    super();
    this._due = due;
  }

  /** The time until the next run is due. Zero or less once it is, and while it runs. */
  get delayMs(): number {
    return delayOf(this._due);
  }

  /** How many runs have started and ended, in any way. */
  get runs(): number {
    return this._runs;
  }

  /** @internal */
  override _state(): object {
    return { ...super._state(), runs: this.runs, ...(!this._outcome && { delayMs: Math.round(this.delayMs) }) };
  }
}
