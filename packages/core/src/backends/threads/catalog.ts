import type { TaskFunction } from '../../tasks/task.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import type { WorkerSet } from '../workers/worker-set.js';
import type { PoolThread } from './pool-thread.js';

const MOST_UNUSED = 256;
/**
 * A thread inside a long task reads no messages, and so holds on to every buffer that it has been sent. It is sent none
 * ahead while those weigh `most` KiB: that is 64 MiB, or 8 large buffers, or 4,096 small ones.
 */
const WEIGHT = { most: 64 * 1024, leastForOne: 16, mostForOne: 8 * 1024 };

interface Entry {
  readonly id: number;
  readonly buffer: SharedArrayBuffer;
  readonly weight: number;
  /** The threads that have been sent it. */
  readonly holders: Set<PoolThread>;
  users: number;
}

/**
 * What a thread must know to run any task in the ring: its function, and the shared memory in its arguments. Each goes
 * to the threads ahead of the task, so whichever claims it needs nothing more from the main thread. A thread that has
 * been passed over asks, and is given what it lacks by {@link supply}.
 */
export class Catalog {
  readonly #threads: WorkerSet<PoolThread>;
  readonly #functions: (TaskFunction | undefined)[] = [];
  readonly #shared = new Map<number, Entry>();
  /** Kept for a while, because the next task often brings the same memory. */
  readonly #unused = new Set<Entry>();

  constructor(threads: WorkerSet<PoolThread>) {
    this.#threads = threads;
  }

  introduce(fn: TaskFunction): void {
    if (this.#functions[fn.id] !== undefined) return;
    this.#functions[fn.id] = fn;
    for (const thread of this.#threads.all) thread.post({ type: 'function', fn });
  }

  retain(buffers: SharedBuffers): void {
    let isEverywhere = true;
    for (const [id, buffer] of buffers) {
      const entry = this.#shared.get(id) ?? this.#add(id, buffer);
      entry.users++;
      this.#unused.delete(entry);
      isEverywhere &&= this.#threads.all.every((thread) => entry.holders.has(thread));
    }
    if (isEverywhere) return;
    for (const thread of this.#threads.all) if (hasRoom(thread)) this.supply(thread, buffers.keys());
  }

  release(ids: Iterable<number>): void {
    let isHeavy = false;
    for (const id of ids) {
      const entry = this.#shared.get(id);
      if (!entry || --entry.users > 0) continue;
      this.#unused.add(entry);
      // Waiting for the next sweep would leave threads that keep up with no room for new buffers.
      isHeavy ||= this.#unused.size * entry.weight > WEIGHT.most / 2;
    }
    if (isHeavy || this.#unused.size > MOST_UNUSED) this.#dropUnused();
  }

  /** Sends the thread those of these retained buffers that it lacks. */
  supply(thread: PoolThread, ids: Iterable<number>): void {
    for (const id of ids) {
      const entry = this.#shared.get(id);
      if (!entry || entry.holders.has(thread)) continue;
      entry.holders.add(thread);
      thread.memory.addSharedWeight(entry.weight);
      thread.post({ type: 'share', id, buffer: entry.buffer });
    }
  }

  /** Has threads drop the memory that no task uses. With `toIdle`, idle threads get the rest, as they may steal forks. */
  sweep(toIdle: boolean): void {
    this.#dropUnused();
    if (!toIdle) return;
    for (const thread of this.#threads.all) if (thread.memory.idleSince > 0) this.supply(thread, this.#shared.keys());
  }

  /** Brings a new thread up to date. */
  welcome(thread: PoolThread): void {
    for (const fn of this.#functions) if (fn) thread.post({ type: 'function', fn });
    for (const id of this.#shared.keys()) if (hasRoom(thread)) this.supply(thread, [id]);
  }

  forgetThread(thread: PoolThread): void {
    for (const entry of this.#shared.values()) entry.holders.delete(thread);
    // It may be the last of a pool that is terminating, which sweeps no more.
    this.#dropUnused();
  }

  #add(id: number, buffer: SharedArrayBuffer): Entry {
    const weight = Math.min(Math.max(Math.floor(buffer.byteLength / 1024), WEIGHT.leastForOne), WEIGHT.mostForOne);
    const entry: Entry = { id, buffer, weight, holders: new Set(), users: 0 };
    this.#shared.set(id, entry);
    return entry;
  }

  #dropUnused(): void {
    if (this.#unused.size === 0) return;
    for (const thread of this.#threads.all) {
      const held = [...this.#unused].filter((entry) => entry.holders.has(thread));
      const weight = held.reduce((sum, entry) => sum + entry.weight, 0);
      if (weight > 0) thread.post({ type: 'forget', ids: held.map((entry) => entry.id), weight });
    }
    for (const { id } of this.#unused) this.#shared.delete(id);
    this.#unused.clear();
  }
}

function hasRoom(thread: PoolThread): boolean {
  return thread.memory.sharedWeight < WEIGHT.most;
}
