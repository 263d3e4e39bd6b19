import { Order } from '../../transport/thread-memory.js';
import type { PoolWorker } from './pool-worker.js';

/** A pool's workers. The supervisor changes the set, and the other parts read it. */
export class WorkerSet<W extends PoolWorker = PoolWorker> {
  /** The workers that count towards the pool's size, those on their way out included. It is replaced, never changed. */
  all: readonly W[] = [];
  /** Those that still take tasks, as of the last {@link recount}. */
  serving: readonly W[] = [];
  largest = 0;
  /** Also holds abandoned workers, which keep their index until they do exit. */
  readonly #byIndex: (W | undefined)[] = [];
  readonly #bySeat: (W | undefined)[] = [];

  at(index: number): W | undefined {
    return this.#byIndex[index];
  }

  /** The worker that serves in `seat`. */
  inSeat(seat: number): W | undefined {
    const worker = this.#bySeat[seat];
    return worker?.seat === seat && worker.order === Order.Run ? worker : undefined;
  }

  /** Gives each of `seats` that is empty a worker that has none: an idle one, or else a new one, or else a busy one. */
  fill(seats: Iterable<number>, spawn: () => boolean): void {
    for (const seat of seats) {
      if (this.inSeat(seat)) continue;
      const free = this.serving.filter((worker) => worker.seat === undefined);
      const worker = free.find(({ isBusy }) => !isBusy) ?? (spawn() ? this.all.at(-1) : free[0]);
      this.#bySeat[seat] = worker;
      worker?.moveTo(seat);
    }
  }

  get freeIndex(): number {
    const free = this.#byIndex.indexOf(undefined);
    return free < 0 ? this.#byIndex.length : free;
  }

  add(worker: W): void {
    this.#byIndex[worker.index] = worker;
    this.all = [...this.all, worker];
    this.largest = Math.max(this.largest, this.all.length);
  }

  remove(worker: W): void {
    this.all = this.all.filter((other) => other !== worker);
  }

  /** Call once a removed worker has exited. */
  releaseIndex(worker: W): void {
    this.#byIndex[worker.index] = undefined;
  }

  recount(): void {
    this.serving = this.all.filter((worker) => worker.order === Order.Run);
  }
}
