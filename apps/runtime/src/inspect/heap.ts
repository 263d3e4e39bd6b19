import { ThreadSession } from './thread-session.js';

export interface HeapUsage {
  readonly usedBytes: number;
  /** What V8 has taken from the system for this heap. */
  readonly totalBytes: number;
  /** The limit of the old generation: a thread that passes it is ended. */
  readonly limitBytes: number;
}

const LIMIT_MB = "process.getBuiltinModule('node:worker_threads').resourceLimits.maxOldGenerationSizeMb";

/** The thread's heap now, also in the middle of a task. */
export function threadHeap(threadId: number): Promise<HeapUsage> {
  return ThreadSession.use(threadId, async (thread) => {
    const { usedSize, totalSize } = await thread.call<{ usedSize: number; totalSize: number }>('Runtime.getHeapUsage');
    const limitMb = await thread.evaluate<number>(LIMIT_MB);
    return { usedBytes: usedSize, totalBytes: totalSize, limitBytes: limitMb * 2 ** 20 };
  });
}
