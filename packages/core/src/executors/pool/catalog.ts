import type { TaskFunction } from '../../tasks/task.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import type { ToWorker } from '../../transport/messages.js';
import type { ThreadSet } from './thread-set.js';

const MOST_UNUSED = 256;

/**
 * What every thread must know to run any task in the ring: its function, and the shared memory in its arguments. Each
 * goes to all threads ahead of the task, so whichever claims it needs nothing more from the main thread.
 */
export class Catalog {
  readonly #threads: ThreadSet;
  readonly #functions: (TaskFunction | undefined)[] = [];
  readonly #shared = new Map<number, { buffer: SharedArrayBuffer; users: number }>();
  /** Kept for a while, because the next task often brings the same memory. */
  readonly #unused = new Set<number>();

  constructor(threads: ThreadSet) {
    this.#threads = threads;
  }

  introduce(fn: TaskFunction): void {
    if (this.#functions[fn.id] !== undefined) return;
    this.#functions[fn.id] = fn;
    this.#threads.postToAll({ type: 'function', fn });
  }

  retain(buffers: SharedBuffers): void {
    for (const [id, buffer] of buffers) {
      const entry = this.#shared.get(id);
      if (entry) {
        entry.users++;
        this.#unused.delete(id);
      } else {
        this.#shared.set(id, { buffer, users: 1 });
        this.#threads.postToAll({ type: 'share', id, buffer });
      }
    }
  }

  release(ids: Iterable<number>): void {
    for (const id of ids) {
      const entry = this.#shared.get(id);
      if (entry && --entry.users === 0) this.#unused.add(id);
    }
    if (this.#unused.size > MOST_UNUSED) this.sweep();
  }

  /** Has the threads drop the shared memory that no task uses. */
  sweep(): void {
    if (this.#unused.size === 0) return;
    for (const id of this.#unused) this.#shared.delete(id);
    this.#threads.postToAll({ type: 'forget', ids: [...this.#unused] });
    this.#unused.clear();
  }

  /** The messages that bring a new thread up to date. */
  *contents(): Generator<ToWorker> {
    for (const fn of this.#functions) if (fn) yield { type: 'function', fn };
    for (const [id, { buffer }] of this.#shared) yield { type: 'share', id, buffer };
  }
}
