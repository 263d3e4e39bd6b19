import { now } from '../support/clock.js';
import type { RecycleLimits } from '../transport/messages.js';

/** Measuring the heap costs as much as several tiny tasks, so it is done at most this often. */
const MEASURE_EVERY_MS = 1;
/** After a collection that finds room, the heap must grow by this share of the limit before there is another. */
const LEAST_GROWTH = 1 / 8;

/** How long a thread that has failed an import goes on with a queue, so that a flood does not start a thread for each task. */
const MOST_STALE_MS = 1_000;

let collect = globalThis.gc;

function collectGarbage(): void {
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  // The flag belongs to the process, so another thread may clear it between these two steps.
  while (!collect) {
    setFlagsFromString('--expose-gc');
    collect = process.getBuiltinModule('node:vm').runInNewContext('globalThis.gc');
    setFlagsFromString('--no-expose-gc');
  }
  collect();
}

/** JavaScript objects and the buffers behind them, garbage included. */
function bytesInUse(): number {
  const heap = process.getBuiltinModule('node:v8').getHeapStatistics();
  return heap.used_heap_size + heap.external_memory;
}

/** Decides, between tasks, when this thread has done enough and should be replaced. */
export class Recycler {
  /** Until it has, it must take a task that waits, or broadcasts could use up one thread after another. */
  hasServedQueue = false;
  #tasksLeft: number;
  readonly #mostBytes: number;
  #collectFrom: number;
  /** A thread that has run nothing is never due, or a low limit would replace threads for ever. */
  #hasWorked = false;
  #measuredAt = 0;
  #isStale: (() => boolean) | undefined;

  constructor({ tasks = Infinity, heapMb = Infinity }: RecycleLimits) {
    this.#tasksLeft = tasks;
    this.#mostBytes = heapMb * 2 ** 20;
    this.#collectFrom = this.#mostBytes;
  }

  /** Call when the thread takes work. Only tasks from the queue count towards the limit. */
  noteWork(isFromQueue: boolean): void {
    this.#hasWorked = true;
    this.hasServedQueue ||= isFromQueue;
    if (isFromQueue) this.#tasksLeft--;
  }

  /** Node remembers a failed import, so a later try needs a fresh thread. Tasks that are waiting share this failure. */
  noteFailedImport(hasWork: () => boolean): void {
    const until = now() + MOST_STALE_MS;
    this.hasServedQueue = true;
    if (hasWork()) this.#isStale ??= () => !hasWork() || now() > until;
    else this.#tasksLeft = 0;
  }

  /** `lastActiveAt` is when a task last started or ended. */
  isDue(lastActiveAt: number): boolean {
    if (this.#tasksLeft <= 0 || this.#isStale?.()) return true;
    if (this.#mostBytes === Infinity || !this.#hasWorked) return false;
    if (lastActiveAt < this.#measuredAt + MEASURE_EVERY_MS) return false;
    this.#measuredAt = lastActiveAt;
    if (bytesInUse() >= this.#collectFrom && this.#retainsTooMuch()) this.#tasksLeft = 0;
    return this.#tasksLeft <= 0;
  }

  #retainsTooMuch(): boolean {
    collectGarbage();
    // The buffers that one collection frees are not subtracted until the next.
    if (bytesInUse() >= this.#mostBytes) collectGarbage();
    const retained = bytesInUse();
    this.#collectFrom = Math.max(this.#mostBytes, retained + LEAST_GROWTH * this.#mostBytes);
    return retained >= this.#mostBytes;
  }
}
