import type { HeapInfo } from 'node:v8';
import { now } from '@forkline/core/support';
import type { Inspector } from '../inspect/inspector.js';
import { foreignThreads } from './census.js';
import type { ForeignThread } from './foreign-thread.js';

const MEASURE_EVERY_MS = 1_000;
/** A thread that is made for one short job is left in peace. */
const YOUNGEST_MS = 1_000;

/** Keeps the heaps of foreign threads measured, which tell nothing by themselves. Node 20 needs the `inspector` for it. */
export class HeapWatch {
  readonly #inspector: Inspector | undefined;
  readonly #beingAsked = new WeakSet<ForeignThread>();
  #dueAt = 0;

  constructor(inspector: Inspector | undefined) {
    this.#inspector = inspector;
  }

  tick(): void {
    if (now() < this.#dueAt) return;
    this.#dueAt = now() + MEASURE_EVERY_MS;
    for (const thread of foreignThreads()) {
      if (!thread.isOnline || thread.isEnding || now() - thread.startedAt < YOUNGEST_MS) continue;
      if (!this.#beingAsked.has(thread)) void this.#measure(thread);
    }
  }

  async #measure(thread: ForeignThread): Promise<void> {
    this.#beingAsked.add(thread);
    try {
      const inspector = this.#inspector;
      if (inspector && thread.maker.file === '') thread.systemId ||= await inspector.introduce(thread.threadId);
      const asked = (thread.worker as { getHeapStatistics?(): Promise<HeapInfo> }).getHeapStatistics?.();
      if (asked) thread.heapUsedBytes = (await asked).used_heap_size;
      else if (inspector) {
        await inspector.introduce(thread.threadId);
        thread.heapUsedBytes = (await inspector.heap(thread.threadId)).usedBytes;
      }
    } catch {
      // It has ended, or is in native code.
    } finally {
      this.#beingAsked.delete(thread);
    }
  }
}
