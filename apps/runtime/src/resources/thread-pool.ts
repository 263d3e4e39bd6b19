// Node's own thread pool, which serves file, DNS, crypto and zlib calls in the order that they come. It tells nothing.
import { randomFill } from 'node:crypto';
import { performance } from 'node:perf_hooks';

const SIZE = { usual: 4, most: 1_024 };

export function threadPoolSize(): number {
  const given = process.env.UV_THREADPOOL_SIZE;
  return given === undefined ? SIZE.usual : Math.min(Math.max(Number.parseInt(given, 10) || 1, 1), SIZE.most);
}

const idleMs = (): number => performance.eventLoopUtilization().idle;

/** Times an empty call, one at a time. Only the event loop's idle time counts, so a busy main thread adds nothing. */
export class ThreadPoolProbe {
  readonly #byte = new Uint8Array(1);
  #sentAt: number | undefined;
  #lastMs = 0;

  /** Gives the latest wait, and sends the next call. */
  takeWaitMs(): number {
    if (this.#sentAt !== undefined) return Math.max(this.#lastMs, idleMs() - this.#sentAt);
    const sentAt = idleMs();
    this.#sentAt = sentAt;
    randomFill(this.#byte, () => {
      this.#lastMs = idleMs() - sentAt;
      this.#sentAt = undefined;
    });
    return this.#lastMs;
  }
}

export interface PoolCall {
  readonly madeAt: number;
  /** `Infinity` while it is under way. */
  endedAt: number;
}

/**
 * The share of the pool's time for which each call held a thread, which leaves out its wait: a call begins when the
 * earliest thread is free. Calls from before the first of these are unknown, so time counts from the first end.
 */
export function sharesOfPool(calls: readonly PoolCall[], size: number, until: number): number[] {
  const from = Math.min(until, ...calls.map(({ endedAt }) => endedAt));
  const freeAt: number[] = new Array(size).fill(from);
  return calls.map(({ madeAt, endedAt }) => {
    const thread = freeAt.indexOf(Math.min(...freeAt));
    const beganAt = Math.max(madeAt, freeAt[thread]);
    const heldMs = Math.max(Math.min(endedAt, until) - beganAt, 0);
    if (heldMs > 0) freeAt[thread] = beganAt + heldMs;
    return heldMs && heldMs / (size * (until - from));
  });
}
