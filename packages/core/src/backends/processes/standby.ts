import { setImmediate } from 'node:timers';
import { Alarm } from '../../support/alarm.js';
import type { WorkerSettings } from '../workers/options.js';
import { type Launch, launch } from './launch.js';

const KEPT_MS = 10_000;

/**
 * Losses come in runs: a bad input is retried, or has siblings. So for a while after one, the pool keeps one more process
 * started. It has run no setup and no task, and is no part of the pool until it is taken.
 */
export class Standby {
  readonly #settings: WorkerSettings;
  #spare: Launch | undefined;
  #expiry: Alarm | undefined;

  constructor(settings: WorkerSettings) {
    this.#settings = settings;
  }

  childLost(): void {
    this.#expiry?.cancel();
    this.#expiry = new Alarm(KEPT_MS, () => this.dismiss()).unref();
  }

  /** The spare process, or else a new one. May throw. */
  take(): Launch {
    const taken = this.#spare ?? launch(this.#settings);
    this.#spare = undefined;
    if (this.#expiry) setImmediate(() => this.#prepare());
    return taken;
  }

  dismiss(): void {
    this.#expiry?.cancel();
    this.#spare?.child.kill('SIGKILL');
    this.#spare?.ledger.close();
    this.#expiry = this.#spare = undefined;
  }

  #prepare(): void {
    if (!this.#expiry || this.#spare) return;
    try {
      const spare = launch(this.#settings);
      this.#spare = spare;
      spare.child.once('exit', () => this.#spare === spare && this.dismiss());
    } catch {
      // The next child that is needed meets the same fault, and that is reported.
    }
  }
}
