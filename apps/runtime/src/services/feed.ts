import { TICK_MS } from '@forkline/history';
import { tooMany } from '../api/refusals.js';
import { LIMITS } from '../limits.js';
import type { Frame } from '../views/index.js';

/** Frames larger than this are spaced out, so that a stream stays near 100 KB a second with any number of executors. */
const BYTES_PER_TICK = 25_000;
/** A client takes a longer silence for a broken stream. */
const LONGEST_INTERVAL_MS = 4_000;

type State = Omit<Frame, 'intervalMs'>;

/** Hands the latest frame to each subscriber that is ready for one. Nothing queues: a slow one skips frames. */
export class Feed {
  readonly #readState: () => State;
  readonly #waiting = new Set<() => void>();
  #subscribers = 0;
  #latest: Frame | undefined;
  #ticksToSkip = 0;
  #closed = false;

  constructor(readState: () => State) {
    this.#readState = readState;
  }

  get hasSubscribers(): boolean {
    return this.#subscribers > 0;
  }

  tick(): void {
    if (this.#subscribers === 0 || this.#ticksToSkip-- > 0) return;
    this.#latest = this.#frame();
    this.#ticksToSkip = this.#latest.intervalMs / TICK_MS - 1;
    for (const wake of this.#waiting) wake();
  }

  subscribe(signal: AbortSignal | undefined): AsyncIterable<Frame> {
    this.#checkRoom();
    return this.#frames(signal);
  }

  close(): void {
    this.#closed = true;
    for (const wake of this.#waiting) wake();
  }

  async *#frames(signal: AbortSignal | undefined): AsyncGenerator<Frame> {
    // Checked again, because others may have started since `subscribe`. Only a started generator is sure to finish.
    this.#checkRoom();
    this.#subscribers++;
    let resolve: (() => void) | undefined;
    const wake = (): void => resolve?.();
    this.#waiting.add(wake);
    signal?.addEventListener('abort', wake);
    try {
      for (let frame = this.#frame(); !this.#closed && !signal?.aborted; frame = this.#latest as Frame) {
        const seen = this.#latest;
        yield frame;
        if (this.#latest !== seen || this.#closed || signal?.aborted) continue;
        await new Promise<void>((next) => {
          resolve = next;
        });
      }
    } finally {
      this.#subscribers--;
      this.#waiting.delete(wake);
      signal?.removeEventListener('abort', wake);
    }
  }

  #checkRoom(): void {
    if (this.#subscribers < LIMITS.subscribers) return;
    throw tooMany(`This monitor already has ${LIMITS.subscribers} live subscribers. Close a dashboard tab.`);
  }

  #frame(): Frame {
    const state = this.#readState();
    const ticks = Math.ceil(JSON.stringify(state).length / BYTES_PER_TICK);
    return { ...state, intervalMs: Math.min(TICK_MS * ticks, LONGEST_INTERVAL_MS) };
  }
}
