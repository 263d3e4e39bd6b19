import { now } from '../support/clock.js';
import { Encoder } from '../transport/codec/encoder.js';
import { parcelFrom } from '../transport/codec/parcel.js';
import type { TaskNote } from '../transport/messages.js';
import { ReportCell } from '../transport/report-cell.js';

const BURST = 1024;
const MESSAGES_PER_MS = 1;
/** A larger report counts as several, as the main thread takes longer to read it. */
const BYTES_PER_MESSAGE = 16 * 1024;

/** How many of a task's reports may go as messages: a burst, and then a steady rate. */
export class ReportAllowance {
  #left = BURST;
  #lastAt = now();

  get isSpent(): boolean {
    return this.#left < 1;
  }

  /** The time of a new report. The pool orders reports by their times, so no two are equal. */
  next(): number {
    const time = Math.max(now(), this.#lastAt + 1e-6);
    this.#left = Math.min(BURST, this.#left + (time - this.#lastAt) * MESSAGES_PER_MS);
    this.#lastAt = time;
    return time;
  }

  spend(bytes: number): void {
    this.#left = Math.max(-BURST, this.#left - Math.ceil(bytes / BYTES_PER_MESSAGE));
  }
}

/** Sends a task's reports: each as a message, and in a flood only the newest, through shared memory. */
export class Reporter {
  readonly #send: (note: TaskNote) => void;
  readonly #allowance = new ReportAllowance();
  /** Those of the last report. */
  #sharedIds: string | undefined;
  #cell: ReportCell | undefined;

  constructor(send: (note: TaskNote) => void) {
    this.#send = send;
  }

  report(value: unknown): void {
    const encoder = Encoder.take();
    try {
      encoder.encode(value, 'report');
      const time = this.#allowance.next();
      const sharedIds = encoder.shared && [...encoder.shared.keys()].join();
      // A cell comes with the shared memory that its reports refer to, so it serves only while that stays the same.
      if (sharedIds !== this.#sharedIds) this.#cell = undefined;
      if (!this.#allowance.isSpent || encoder.attachments || sharedIds !== this.#sharedIds) {
        this.#allowance.spend(encoder.length);
        this.#send({ type: 'report', parcel: parcelFrom(encoder), time });
      } else if (this.#cell?.fits(encoder.length)) {
        this.#cell.write(encoder, time);
      } else {
        this.#cell = ReportCell.create(encoder.length);
        this.#cell.write(encoder, time);
        this.#send({ type: 'report-cell', buffer: this.#cell.buffer, shared: encoder.shared });
      }
      this.#sharedIds = sharedIds;
    } finally {
      encoder.release();
    }
  }
}
