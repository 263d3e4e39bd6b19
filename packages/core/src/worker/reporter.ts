import { now } from '../support/clock.js';
import { Encoder } from '../transport/codec/encoder.js';
import { parcelFrom } from '../transport/codec/parcel.js';
import type { TaskNote } from '../transport/messages.js';
import { ReportCell } from '../transport/report-cell.js';

const BURST = 1024;
const MESSAGES_PER_MS = 1;
/** A larger report counts as several, as the main thread takes longer to read it. */
const BYTES_PER_MESSAGE = 16 * 1024;

/** Sends a task's reports: each as a message, and in a flood only the newest, through shared memory. */
export class Reporter {
  readonly #send: (note: TaskNote) => void;
  #allowance = BURST;
  #lastAt = now();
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
      // The main thread orders reports by their times, so no two may be equal.
      const time = Math.max(now(), this.#lastAt + 1e-6);
      this.#allowance = Math.min(BURST, this.#allowance + (time - this.#lastAt) * MESSAGES_PER_MS);
      this.#lastAt = time;
      const sharedIds = encoder.shared && [...encoder.shared.keys()].join();
      // A cell comes with the shared memory that its reports refer to, so it serves only while that stays the same.
      if (sharedIds !== this.#sharedIds) this.#cell = undefined;
      if (this.#allowance >= 1 || encoder.attachments || sharedIds !== this.#sharedIds) {
        this.#allowance = Math.max(-BURST, this.#allowance - Math.ceil(encoder.length / BYTES_PER_MESSAGE));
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
