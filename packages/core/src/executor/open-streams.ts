import { STREAM_WINDOW } from '../transport/slot-layout.js';
import { type Job, Place } from './job.js';
import type { JobQueue } from './job-queue.js';
import { onProcessIdle } from './process-idle.js';
import type { StreamBuffer } from './task-stream.js';

/**
 * The unsettled streams of an executor. Those that nobody reads do not keep the process alive, and once nothing else does
 * either, nobody can read them: they are cancelled, so that their `finally` blocks and the tasks behind them run.
 */
export class OpenStreams {
  readonly #queue: JobQueue;
  readonly #streams = new Map<Job, StreamBuffer>();
  #stopWatching: (() => void) | undefined;

  constructor(queue: JobQueue) {
    this.#queue = queue;
  }

  add(job: Job, stream: StreamBuffer): void {
    this.#streams.set(job, stream);
    this.#stopWatching ??= onProcessIdle(() => {
      for (const unread of this.#unread()) this.#streams.get(unread)?.cancel('the program had stopped reading it');
    });
    job.future._listen(() => {
      this.#streams.delete(job);
      if (this.#streams.size > 0) return;
      this.#stopWatching?.();
      this.#stopWatching = undefined;
    });
  }

  /** Whether the executor's work matters to nobody, or cannot go on, unless somebody reads a stream. */
  get areAllThatIsLeft(): boolean {
    if (this.#streams.size === 0) return false;
    const { backend, affinities, keyed, putters, isShutdown } = this.#queue;
    const unread = this.#unread();
    const isAwaited = isShutdown || keyed.size + putters.size > 0;
    if (!isAwaited && unread.length === backend.size && !backend.jobs().some((job) => job.isPinned)) return true;
    // Something waits for them to end, which they may do by themselves until they have paused.
    const paused = unread.filter((job) => (this.#streams.get(job)?.items.size ?? 0) >= STREAM_WINDOW);
    return paused.length > 0 && paused.length >= Math.min(backend.size - affinities.surplus, backend.concurrency);
  }

  #unread(): Job[] {
    const unread = [...this.#streams].filter(
      ([job, { readers }]) => readers.size === 0 && job.place !== Place.KeyQueue,
    );
    return unread.map(([job]) => job);
  }
}
