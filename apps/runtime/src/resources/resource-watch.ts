import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { performance } from 'node:perf_hooks';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import type { Worker } from 'node:worker_threads';
import { GcWatch, ownThreadTime } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { OpenThings, Origin, ProcessSnapshot, Resources, TraceKind } from '@forkline/facts';
import { countOpenThings, descriptorLimit } from './open-things.js';
import { ThreadPoolProbe, threadPoolSize } from './thread-pool.js';
import { trace } from './trace.js';

/** As a share of `sustainMs`. The rules keep no readings that are closer together. */
const SPACING = 0.09;
/** With many things open they are counted less often, which holds the cost to about 1% of the main thread. */
const PAUSE_MS_A_THING = 0.15;
const LIMIT_HOLDS_MS = 10_000;

/** Measures what is cheap enough to measure always, and finds the code behind a figure only on request. */
export class ResourceWatch {
  readonly #spacingMs: number;
  readonly #gc = new GcWatch();
  readonly #probe = new ThreadPoolProbe();
  readonly #poolSize = threadPoolSize();
  readonly #descriptorLimit = descriptorLimit();
  readonly #workers = { alive: 0, ended: 0, startMs: 0, lifeMs: 0 };
  readonly #closing = new AbortController();
  #open: OpenThings | undefined;
  #readAt = 0;
  #countDueAt = 0;
  #limit: { bytes: number | null; dueAt: number } = { bytes: null, dueAt: 0 };

  constructor(sustainMs: number) {
    this.#spacingMs = SPACING * sustainMs;
    subscribe('worker_threads', this.#follow);
  }

  /** Nothing if the last reading is recent. */
  read({ at, main }: ProcessSnapshot): Resources | undefined {
    if (at < this.#readAt + this.#spacingMs) return undefined;
    this.#readAt = at;
    const heap = getHeapStatistics();
    const oldSpaces = getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('new_'));
    return {
      at,
      main: {
        busyMs: performance.eventLoopUtilization().active,
        coreWaitMs: ownThreadTime()?.coreWaitMs ?? null,
        gcMs: this.#gc.ms,
        fullCollections: this.#gc.fullCollections,
      },
      threads: [
        {
          threadId: 0,
          heapUsedBytes: heap.used_heap_size,
          heapLimitBytes: main.heapLimitBytes,
          heapOldBytes: oldSpaces.reduce((bytes, space) => bytes + space.space_used_size, 0),
          externalBytes: heap.external_memory,
        },
      ],
      open: this.#count(at),
      descriptorLimit: this.#descriptorLimit,
      memoryLimitBytes: this.#memoryLimit(at),
      threadPool: { size: this.#poolSize, waitMs: this.#probe.takeWaitMs() },
      workers: { ...this.#workers },
    };
  }

  trace(kind: TraceKind, durationMs: number): Promise<Origin | null> {
    return trace(kind, durationMs, this.#closing.signal);
  }

  close(): void {
    this.#closing.abort();
    this.#gc.close();
    unsubscribe('worker_threads', this.#follow);
  }

  /** A container can be resized while it runs. */
  #memoryLimit(at: number): number | null {
    if (at >= this.#limit.dueAt)
      this.#limit = { bytes: process.constrainedMemory() || null, dueAt: at + LIMIT_HOLDS_MS };
    return this.#limit.bytes;
  }

  #count(at: number): OpenThings {
    if (this.#open && at < this.#countDueAt) return this.#open;
    const open = countOpenThings(this.#descriptorLimit);
    // A timer is far quicker to count.
    const things = (open.descriptors ?? open.clients + open.sockets) + open.timers / 10;
    this.#countDueAt = at + Math.max(PAUSE_MS_A_THING * things, 2 * this.#spacingMs);
    this.#open = open;
    return open;
  }

  readonly #follow = (message: unknown): void => {
    const { worker } = message as { worker: Worker };
    const workers = this.#workers;
    const madeAt = now();
    let startMs = 0;
    workers.alive++;
    worker.once('online', () => {
      startMs = now() - madeAt;
    });
    worker.once('exit', () => {
      workers.alive--;
      workers.ended++;
      workers.startMs += startMs;
      workers.lifeMs += now() - madeAt;
    });
  };
}
