import { clearTimeout, setTimeout } from 'node:timers';
import { now } from './clock.js';

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** A one-shot timer on the monotonic clock. Unlike `setTimeout`, it never fires early and takes any delay. */
export class Alarm {
  readonly #dueAt: number;
  readonly #ring: () => void;
  #timer: NodeJS.Timeout;
  #keepsAlive = true;

  constructor(delayMs: number, ring: () => void) {
    this.#dueAt = now() + delayMs;
    this.#ring = ring;
    this.#timer = this.#arm();
  }

  /** Lets the process exit while the alarm is pending. */
  unref(): this {
    this.#keepsAlive = false;
    this.#timer.unref();
    return this;
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }

  #arm(): NodeJS.Timeout {
    const delay = Math.min(Math.max(Math.ceil(this.#dueAt - now()), 0), LONGEST_TIMEOUT_MS);
    const timer = setTimeout(() => {
      if (now() >= this.#dueAt) this.#ring();
      else this.#timer = this.#arm();
    }, delay);
    return this.#keepsAlive ? timer : timer.unref();
  }
}
