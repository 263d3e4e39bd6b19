import type { OutageFacts } from '@forkline/core/observe';
import { describeOutage, type Place, reasonOf } from '../redis/problems.js';

const CONSEQUENCE = 'The worker takes no jobs, and keeps trying.';

/** Whether a worker can work, and if not, why. It logs each reason of an outage once, and not at each try. */
export class Availability {
  /** Set for as long as it cannot, which includes the time before its first connection. */
  cause: Error | undefined = new Error('it does not answer');
  /** Off while the worker starts, because a failure to start is told by its error. */
  isLogging = false;
  readonly #place: Place;
  readonly #log: (line: string) => void;
  readonly #logged = new Set<string>();

  constructor(place: Place, log: (line: string) => void) {
    this.#log = log;
    this.#place = place;
  }

  get outage(): OutageFacts | undefined {
    return this.cause && describeOutage(this.#place, this.cause, CONSEQUENCE);
  }

  fail(cause: Error): void {
    this.cause = cause;
    const reason = reasonOf(cause);
    if (!this.isLogging || this.#logged.has(reason)) return;
    if (this.#logged.size === 0) this.#log(`Lost Redis at ${this.#place.address.label}. Running tasks go on.`);
    this.#logged.add(reason);
    const { message, remedy } = describeOutage(this.#place, cause, CONSEQUENCE);
    this.#log(`${message} ${remedy}`);
  }

  recover(): void {
    if (this.#logged.size > 0) this.#log(`Redis at ${this.#place.address.label} is back.`);
    this.#logged.clear();
    this.cause = undefined;
  }
}
