// What builds on a pool, as `forkline/piscina` and a Redis worker do.
// The package does not export it. All who use it also use the executors, so the build keeps the two in one file.
import './index.js';

export type { PoolThread } from './backends/threads/pool-thread.js';
export type { RingJob } from './backends/threads/ring-job.js';
export { ThreadBackend } from './backends/threads/thread-backend.js';
export { MOST_TASKS_PER_THREAD, MOST_THREADS } from './backends/workers/settings.js';
export { servedChunk } from './parallel/protocol.js';
export { preventStart } from './pools/pool-access.js';
export type { PooledExecutor } from './pools/pooled-executor.js';
