import type { PerformanceEntry, PerformanceObserver } from 'node:perf_hooks';

/** Counts the garbage collections of the calling thread. Node tells of them only when the event loop turns. */
export class GcWatch {
  /** How long they have stopped the thread. */
  ms = 0;
  /** Those that took in the old generation. */
  fullCollections = 0;
  readonly #observer: PerformanceObserver;

  constructor() {
    const hooks = process.getBuiltinModule('node:perf_hooks');
    this.#observer = new hooks.PerformanceObserver((list) => {
      for (const { duration, detail } of list.getEntries() as (PerformanceEntry & { detail: { kind: number } })[]) {
        this.ms += duration;
        if (detail.kind === hooks.constants.NODE_PERFORMANCE_GC_MAJOR) this.fullCollections++;
      }
    });
    this.#observer.observe({ type: 'gc' });
  }

  close(): void {
    this.#observer.disconnect();
  }
}
