import { SerializationError } from '../errors.js';
import type { RetryOptions } from '../futures/executor-service.js';
import type { Alarm } from '../support/alarm.js';
import { warn } from '../support/warn.js';
import type { AttemptFacts } from '../telemetry/facts.js';
import type { TraceOrigin } from '../telemetry/spans/tracing.js';

export const DEFAULT_RETRY_DELAY_MS = 1000;
/** A task that is tried very often keeps the facts of only its latest attempts. */
const MOST_KEPT = 20;

/** What a job needs to be tried again, and what became of its tries so far. */
export class Attempts {
  /** The number of the present one, from 1. */
  number = 1;
  readonly failed: AttemptFacts[] = [];
  /** The arguments as they were at submission. */
  args: readonly unknown[] = [];
  origin: TraceOrigin | undefined;
  /** Set while an attempt that has failed, and is to be followed by another, is being stopped. */
  stopping: { readonly error: unknown } | undefined;
  backoff: Alarm | undefined;
  readonly #options: RetryOptions;

  constructor(options: RetryOptions) {
    this.#options = Object.assign({}, options);
  }

  /** The wait after the present attempt. */
  get delayMs(): number {
    const { delayMs = DEFAULT_RETRY_DELAY_MS, backoff } = this.#options;
    return backoff === 'fixed' || delayMs === 0 ? delayMs : delayMs * 2 ** (this.number - 1);
  }

  /** Whether another attempt follows this failure. It calls the application's `when`. */
  goOnAfter(error: unknown): boolean {
    const { attempts, when } = this.#options;
    try {
      return this.number < attempts && Boolean(when ? when(error) : !(error instanceof SerializationError));
    } catch (thrown) {
      warn('retry.when threw', thrown);
      return false;
    }
  }

  /** Moves on to the next attempt. */
  record(attempt: Omit<AttemptFacts, 'number'>): void {
    if (this.failed.push({ number: this.number++, ...attempt }) > MOST_KEPT) this.failed.shift();
    this.stopping = undefined;
  }
}
