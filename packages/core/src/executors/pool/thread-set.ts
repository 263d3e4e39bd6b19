import { Order } from '../../transport/thread-memory.js';
import type { PoolThread } from './pool-thread.js';

/** A pool's threads. The supervisor changes the set, and the other parts read it. */
export class ThreadSet {
  /** The threads that count towards the pool's size, those on their way out included. It is replaced, never changed. */
  all: readonly PoolThread[] = [];
  /** Those that still take tasks, as of the last {@link recount}. */
  serving: readonly PoolThread[] = [];
  largest = 0;
  /** Also holds abandoned threads, which keep their index until they do exit. */
  readonly #byIndex: (PoolThread | undefined)[] = [];

  at(index: number): PoolThread | undefined {
    return this.#byIndex[index];
  }

  get freeIndex(): number {
    const free = this.#byIndex.indexOf(undefined);
    return free < 0 ? this.#byIndex.length : free;
  }

  add(thread: PoolThread): void {
    this.#byIndex[thread.index] = thread;
    this.all = [...this.all, thread];
    this.largest = Math.max(this.largest, this.all.length);
  }

  remove(thread: PoolThread): void {
    this.all = this.all.filter((other) => other !== thread);
  }

  /** Call once a removed thread has exited. */
  releaseIndex(thread: PoolThread): void {
    this.#byIndex[thread.index] = undefined;
  }

  recount(): void {
    this.serving = this.all.filter((thread) => thread.order === Order.Run);
  }
}
