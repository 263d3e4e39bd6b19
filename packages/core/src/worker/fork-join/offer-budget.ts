import { now } from '../../support/clock.js';
import { CELL_PAYLOAD_BYTES } from '../../transport/deque.js';

/** One credit pays for one small offer. At this rate of refill, wasted offers take about 1% of the thread's time. */
const CREDIT = { most: 32, least: -256, perMs: 3 };

/** A token bucket for wasted offers: those that the owner takes back, so that copying their arguments was for nothing. */
export class OfferBudget {
  #credit = CREDIT.most;
  #refilledAt = now();

  reset(): void {
    this.#credit = CREDIT.most;
  }

  charge(bytes: number): void {
    this.#credit = Math.max(CREDIT.least, this.#credit - Math.ceil(bytes / CELL_PAYLOAD_BYTES));
  }

  /** Cancels any debt, so that offers go on until the next one is wasted. */
  forgive(): void {
    this.#credit = Math.max(this.#credit, 1);
  }

  hasCredit(): boolean {
    const time = now();
    this.#credit = Math.min(CREDIT.most, this.#credit + (time - this.#refilledAt) * CREDIT.perMs);
    this.#refilledAt = time;
    return this.#credit >= 1;
  }
}
