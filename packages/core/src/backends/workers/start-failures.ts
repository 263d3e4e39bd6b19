import { WorkerLostError } from '../../errors.js';
import { Alarm } from '../../support/alarm.js';

const FIRST_BACKOFF_MS = 25;
const LONGEST_BACKOFF_MS = 5000;
const FAILURES_BEFORE_GIVING_UP = 3;

/** Spaces out attempts while threads die at start, so that a broken setup causes no storm of new threads. */
export class StartFailures {
  /** Set from the third failure in a row until a thread starts. */
  error: WorkerLostError | undefined;
  #inARow = 0;
  #backoff: Alarm | undefined;

  get isBackingOff(): boolean {
    return this.#backoff !== undefined;
  }

  /** Counts a failure, and calls `retry` when it is time for another attempt. */
  record({ name, workerNoun }: { name: string; workerNoun: string }, loss: Error, retry: () => void): void {
    const delayMs = Math.min(FIRST_BACKOFF_MS * 2 ** this.#inARow++, LONGEST_BACKOFF_MS);
    if (this.#inARow >= FAILURES_BEFORE_GIVING_UP) {
      const workers = workerNoun === 'process' ? 'processes' : 'threads';
      const message = `The ${workers} of "${name}" cannot start: ${this.#inARow} in a row have failed. ${loss.message}`;
      this.error = new WorkerLostError(message, { cause: loss.cause });
    }
    this.#backoff?.cancel();
    this.#backoff = new Alarm(delayMs, () => {
      this.#backoff = undefined;
      retry();
    }).unref();
  }

  /** Call when a thread has shown that it works. */
  clear(): void {
    this.#inARow = 0;
    this.error = undefined;
  }
}
