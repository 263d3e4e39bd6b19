import { ThreadSession } from './thread-session.js';

interface HeapUsage {
  readonly usedBytes: number;
  /** What V8 has taken from the system for this heap. */
  readonly totalBytes: number;
}

/** The thread's heap now, also in the middle of a task. */
export function threadHeap(threadId: number): Promise<HeapUsage> {
  return ThreadSession.use(threadId, async (thread) => {
    const { usedSize, totalSize } = await thread.call<{ usedSize: number; totalSize: number }>('Runtime.getHeapUsage');
    return { usedBytes: usedSize, totalBytes: totalSize };
  });
}
