import { Alarm } from '../../support/alarm.js';
import type { WorkerTable } from '../../transport/worker-table.js';
import type { PoolBackend } from '../workers/pool-backend.js';

/** A spare thread stays this long after it was last needed, as blocking tends to come again. */
const LINGER_MS = 1000;
/** A thread that blocks again and again tells the main thread only this often. */
const ASK_AGAIN_MS = 5;

/** Keeps a spare thread for each one that is inside `managedBlock`, up to a cap. */
export class Spares {
  readonly #host: PoolBackend;
  readonly #workers: WorkerTable;
  readonly #parallelism: number;
  readonly #most: number;
  #askAgain: Alarm | undefined;
  #shrink: Alarm | undefined;

  constructor(host: PoolBackend, workers: WorkerTable, parallelism: number, most: number) {
    this.#host = host;
    this.#workers = workers;
    this.#parallelism = parallelism;
    this.#most = most;
  }

  /** Call when a thread has said that it blocks. */
  blocked(): void {
    this.#grow();
    this.#askAgain ??= new Alarm(ASK_AGAIN_MS, () => {
      this.#askAgain = undefined;
      for (const { index } of this.#host.workers.all) this.#workers.askAboutBlocks(index);
      this.#grow();
    }).unref();
  }

  #grow(): void {
    if (this.#countBlocked() > 0) this.#resize(Math.max(this.#wanted(), this.#host.settings.coreThreads));
  }

  #countBlocked(): number {
    return this.#host.workers.all.filter(({ index }) => this.#workers.isBlocked(index)).length;
  }

  #wanted(): number {
    return this.#parallelism + Math.min(this.#countBlocked(), this.#most);
  }

  #resize(size: number): void {
    const { settings, supervisor, workers: threads } = this.#host;
    settings.coreThreads = size;
    settings.maxThreads = size;
    supervisor.resize();
    if (this.#countBlocked() === 0 && size === this.#parallelism) return;
    this.#shrink ??= new Alarm(LINGER_MS, () => {
      this.#shrink = undefined;
      this.#resize(this.#wanted());
    }).unref();
    // A retiring thread still counts towards the maximum, and may itself be waiting for the spare.
    settings.maxThreads = Math.min(size + threads.all.length - threads.serving.length, this.#parallelism + this.#most);
    supervisor.prestart();
  }
}
