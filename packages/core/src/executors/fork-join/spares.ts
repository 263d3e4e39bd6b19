import { Alarm } from '../../support/alarm.js';
import type { PluginHost } from '../pool/plugin.js';
import type { PoolThread } from '../pool/pool-thread.js';

/** A spare thread stays this long after it was last needed, as blocking tends to come again. */
const LINGER_MS = 1000;

/** Keeps a spare thread for each one that is inside `managedBlock`, up to a cap. */
export class Spares {
  readonly #host: PluginHost;
  readonly #parallelism: number;
  readonly #most: number;
  /** How many blocks each thread is inside. */
  readonly #blocks = new Map<PoolThread, number>();
  #shrink: Alarm | undefined;

  constructor(host: PluginHost, parallelism: number, most: number) {
    this.#host = host;
    this.#parallelism = parallelism;
    this.#most = most;
  }

  /** Counts a thread into a block (1), out of one (-1) or out of all (`-Infinity`). */
  change(thread: PoolThread, change: number): void {
    const blocks = (this.#blocks.get(thread) ?? 0) + change;
    if (blocks > 0) this.#blocks.set(thread, blocks);
    else if (!this.#blocks.delete(thread)) return;
    if (change > 0) this.#resize(Math.max(this.#wanted(), this.#host.settings.coreThreads));
    this.#shrink ??= new Alarm(LINGER_MS, () => {
      this.#shrink = undefined;
      this.#resize(this.#wanted());
    }).unref();
  }

  #wanted(): number {
    return this.#parallelism + Math.min(this.#blocks.size, this.#most);
  }

  #resize(size: number): void {
    const { settings, supervisor, threads } = this.#host;
    settings.coreThreads = size;
    settings.maxThreads = size;
    supervisor.resize();
    if (this.#blocks.size === 0) return;
    // A retiring thread still counts towards the maximum, and may itself be waiting for the spare.
    settings.maxThreads = Math.min(size + threads.all.length - threads.serving.length, this.#parallelism + this.#most);
    supervisor.prestart();
  }
}
