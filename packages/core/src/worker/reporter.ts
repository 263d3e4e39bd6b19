import { now } from '../support/clock.js';
import { Encoder } from '../transport/codec/encoder.js';
import { parcelFrom } from '../transport/codec/parcel.js';
import type { TaskNote } from '../transport/messages.js';
import { ReportCell } from '../transport/report-cell.js';

const BURST = 1024;
const MESSAGES_PER_MS = 1;

/** Sends a task's reports: each as a message, and in a flood only the newest, through shared memory. */
export class Reporter {
  readonly #send: (note: TaskNote) => void;
  #allowance = BURST;
  #lastAt = now();
  #cell: ReportCell | undefined;

  constructor(send: (note: TaskNote) => void) {
    this.#send = send;
  }

  report(value: unknown): void {
    const encoder = Encoder.take();
    try {
      encoder.encode(value, 'report');
      // The main thread orders reports by their times, so no two may be equal.
      const time = Math.max(now(), this.#lastAt + 1e-6);
      this.#allowance = Math.min(BURST, this.#allowance + (time - this.#lastAt) * MESSAGES_PER_MS);
      this.#lastAt = time;
      if (this.#allowance >= 1 || encoder.attachments || encoder.shared) {
        this.#allowance = Math.max(0, this.#allowance - 1);
        this.#send({ type: 'report', parcel: parcelFrom(encoder), time });
      } else if (this.#cell?.fits(encoder.length)) {
        this.#cell.write(encoder, time);
      } else {
        this.#cell = ReportCell.create(encoder.length);
        this.#cell.write(encoder, time);
        this.#send({ type: 'report-cell', buffer: this.#cell.buffer });
      }
    } finally {
      encoder.release();
    }
  }
}
